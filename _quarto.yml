project:
  type: website
  output-dir: _docs

format:
  html:
    theme: default
    toc: true
    css: styles.css

website:
  title: gosde-nb
  search: true
  page-navigation: true
  sidebar:
    style: docked
    search: true
    collapse-level: 1
    contents:
      - href: index.ipynb
        text: Overview
      - section: Stating a problem
        contents:
          - 00_conventions.ipynb
          - 01_systems.ipynb
          - 02_regions.ipynb
          - 03_goals.ipynb
          - 04_potentials.ipynb
          - 05_datasets.ipynb
          - 06_networks.ipynb
          - 07_references.ipynb
          - 08_archives.ipynb
      - section: Computing an observable
        contents:
          - 10_solvers.ipynb
          - 11_noise.ipynb
          - 12_stopping.ipynb
          - 13_engine.ipynb
          - 14_invariant.ipynb
          - 15_path_gradients.ipynb
          - 16_path_checks.ipynb
          - 17_monte_carlo.ipynb
          - 18a_reach.ipynb
          - 18b_mesh.ipynb
          - 18c_elements.ipynb
          - 18d_generator.ipynb
          - 18e_feynman_kac.ipynb
          - 19a_adaptivity.ipynb
          - 19b_solutions.ipynb
          - 19c_fem.ipynb
      - section: The theory
        contents:
          - 20_divergences.ipynb
          - 21_bounds.ipynb
          - 22_losses.ipynb
          - 23_goal_oriented.ipynb
          - 24_other_losses.ipynb
      - section: Learning
        contents:
          - 30_fit.ipynb
          - 31_queries.ipynb
          - 32_certify.ipynb
          - 33_refine.ipynb
      - section: The outside world
        contents:
          - 40a_tables.ipynb
          - 40b_readers.ipynb
          - 41_saving.ipynb
          - 42_atoms.ipynb
          - 43_study_setups.ipynb
          - 44_study_runner.ipynb
          - 45_cli.ipynb
          - 46_main.ipynb
      - section: Guides
        contents:
          - 80_your_own_system.ipynb
          - 81_molecules.ipynb
          - 82_choosing_a_loss.ipynb
          - 83_performance.ipynb
          - 84_limits.ipynb
          - 85_corrections.ipynb
          - 86_paper_map.ipynb
          - 87_reference.ipynb
      - section: The three studies
        contents:
          - 90_double_well.ipynb
          - 91_gaussian_mixture.ipynb
          - 92_muller_brown.ipynb
