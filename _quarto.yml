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
          - 01_problem/01_systems.ipynb
          - 01_problem/04_regions.ipynb
          - 01_problem/06_goals.ipynb
          - 01_problem/08_potentials.ipynb
          - 01_problem/09_datasets.ipynb
          - 01_problem/10_networks.ipynb
          - 01_problem/11_references.ipynb
      - section: Computing an observable
        contents:
          - 02_solvers/00_solvers.ipynb
          - 02_solvers/02_paths/00_noise.ipynb
          - 02_solvers/02_paths/01_stopping.ipynb
          - 02_solvers/02_paths/02_engine.ipynb
          - 02_solvers/02_paths/04_invariant.ipynb
          - 02_solvers/02_paths/06_path_gradients.ipynb
          - 02_solvers/02_paths/08_path_checks.ipynb
          - 02_solvers/02_paths/10_monte_carlo.ipynb
          - 02_solvers/03_fem/00_reach.ipynb
          - 02_solvers/03_fem/01_mesh.ipynb
          - 02_solvers/03_fem/03_elements.ipynb
          - 02_solvers/03_fem/04_generator.ipynb
          - 02_solvers/03_fem/05_feynman_kac.ipynb
          - 02_solvers/03_fem/06_adaptivity.ipynb
          - 02_solvers/03_fem/07_solutions.ipynb
          - 02_solvers/03_fem/10_fem.ipynb
      - section: The theory
        contents:
          - 03_theory/00_divergences.ipynb
          - 03_theory/01_bounds.ipynb
          - 04_losses/00_losses.ipynb
          - 04_losses/03_goal_oriented.ipynb
          - 04_losses/04_other_losses.ipynb
      - section: Learning
        contents:
          - 05_learning/01_fit.ipynb
          - 05_learning/02_queries.ipynb
          - 05_learning/03_certify.ipynb
          - 05_learning/07_refine.ipynb
      - section: The outside world
        contents:
          - 07_io/01_tables.ipynb
          - 07_io/04_readers.ipynb
          - 07_io/05_saving.ipynb
          - 06_atoms/02_calculators.ipynb
          - 10_studies/00_setups.ipynb
          - 10_studies/01_runner.ipynb
          - 08_cli/06_commands.ipynb
          - 08_cli/07_main.ipynb
      - section: Guides
        contents:
          - 09_guides/00_your_own_system.ipynb
          - 09_guides/01_molecules.ipynb
          - 09_guides/04_choosing_a_loss.ipynb
          - 09_guides/06_performance.ipynb
          - 09_guides/07_limits.ipynb
          - 09_guides/08_corrections.ipynb
          - 09_guides/09_paper_map.ipynb
          - 09_guides/10_reference.ipynb
      - section: The three studies
        contents:
          - 10_studies/90_double_well.ipynb
          - 10_studies/91_gaussian_mixture.ipynb
          - 10_studies/92_muller_brown.ipynb
      - section: Internals
        contents:
          - 00_core/00_arrays.ipynb
          - 00_core/01_arguments.ipynb
          - 00_core/02_doubt.ipynb
          - 00_core/03_keys.ipynb
          - 00_core/04_records.ipynb
          - 00_core/06_evaluation.ipynb
          - 00_core/07_display.ipynb
          - 00_core/08_archives.ipynb
          - 00_core/11_aliases.ipynb
