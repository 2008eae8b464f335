project:
  type: website
  output-dir: _docs

format:
  html:
    theme: default
    toc: true
    css: styles.css
    include-in-header: search_order.html
    html-math-method:  # the renderer and the version that smalldocs uses
      method: katex
      url: https://cdn.jsdelivr.net/npm/katex@0.16.11/dist/

website:
  title: gosde-nb
  search: true
  page-navigation: true
  sidebar:
    style: docked
    search: true
    collapse-level: 1
    contents:
      - section: "Start here"
        contents:
          - href: index.ipynb
            text: Overview
          - 09_guides/00_your_own_system.ipynb
      - section: "Guides"
        contents:
          - 09_guides/01_reactions.ipynb
          - 09_guides/01_your_potential.ipynb
          - 09_guides/02_channels.ipynb
          - 09_guides/01_molecules.ipynb
          - 09_guides/03_surfaces.ipynb
          - 09_guides/03_paper.ipynb
          - 09_guides/03_quantum_codes.ipynb
          - 09_guides/04_choosing_a_loss.ipynb
          - 09_guides/03_trajectories.ipynb
          - 09_guides/05_accuracy.ipynb
          - 09_guides/05_reactions.ipynb
          - 09_guides/05_atoms.ipynb
          - 09_guides/06_performance.ipynb
          - 09_guides/07_limits.ipynb
      - section: "Theory"
        contents:
          - section: "The problem"
            contents:
              - 01_problem/01_systems.ipynb
              - 01_problem/04_regions.ipynb
              - 01_problem/06_goals.ipynb
              - 01_problem/08_potentials.ipynb
              - 01_problem/09_datasets.ipynb
              - 01_problem/09_series.ipynb
              - 01_problem/09_radial.ipynb
              - 01_problem/10_networks.ipynb
              - 01_problem/11_references.ipynb
              - 01_problem/12_force_errors.ipynb
          - section: "Simulated paths"
            contents:
              - 02_solvers/00_solvers.ipynb
              - 02_solvers/02_paths/01_stopping.ipynb
              - 02_solvers/02_paths/05_frechet.ipynb
              - 02_solvers/02_paths/06_path_gradients.ipynb
              - 02_solvers/02_paths/07_control_variate.ipynb
              - 02_solvers/02_paths/07_ridge_fit.ipynb
              - 02_solvers/02_paths/04_invariant.ipynb
              - 02_solvers/02_paths/07_step_bias.ipynb
              - 02_solvers/02_paths/10_monte_carlo.ipynb
          - section: "Finite elements"
            contents:
              - 02_solvers/03_fem/03_elements.ipynb
              - 02_solvers/03_fem/04_generator.ipynb
              - 02_solvers/03_fem/05_feynman_kac.ipynb
              - 02_solvers/03_fem/05_mesh_gradients.ipynb
              - 02_solvers/03_fem/05_which_exit.ipynb
              - 02_solvers/03_fem/06_adaptivity.ipynb
              - 02_solvers/03_fem/07_solutions.ipynb
              - 02_solvers/03_fem/10_fem.ipynb
          - section: "Bounds and losses"
            contents:
              - 03_theory/00_divergences.ipynb
              - 03_theory/01_bounds.ipynb
              - 04_losses/00_losses.ipynb
              - 04_losses/00_observations.ipynb
              - 04_losses/01_matching.ipynb
              - 04_losses/02_entropy_rate.ipynb
              - 04_losses/03_goal_oriented.ipynb
              - 04_losses/04_other_losses.ipynb
              - 04_losses/05_least_squares.ipynb
              - 04_losses/06_process.ipynb
              - 04_losses/06_scatter.ipynb
              - 04_losses/07_teacher.ipynb
              - 04_losses/08_goal_matching.ipynb
              - 04_losses/09_filter.ipynb
              - 04_losses/10_likelihood.ipynb
              - 04_losses/10_detail.ipynb
              - 04_losses/10_memory.ipynb
              - 04_losses/11_record_cover.ipynb
              - 05_learning/01_fit.ipynb
              - 05_learning/02_fixed_data.ipynb
              - 05_learning/02_from_a_record.ipynb
          - section: "Wells and saddles"
            contents:
              - 02_landscape/01_surface.ipynb
              - 02_landscape/02_modes.ipynb
              - 02_landscape/03_searches.ipynb
              - 02_landscape/04_sameness.ipynb
              - 02_landscape/05_environments.ipynb
              - 02_landscape/05_particles.ipynb
              - 02_landscape/05_local_symmetry.ipynb
              - 02_landscape/05_survey.ipynb
              - 02_landscape/06_network.ipynb
              - 02_landscape/07_wells.ipynb
              - 02_landscape/08_connections.ipynb
              - 02_landscape/09_harmonic_network.ipynb
              - 02_landscape/10_exploring.ipynb
              - 02_landscape/10_recalling.ipynb
              - 02_landscape/11_polytopes.ipynb
              - 02_landscape/12_both_sides.ipynb
              - 02_landscape/12_channels.ipynb
              - 02_landscape/12_quantum.ipynb
              - 02_landscape/13_diffusion.ipynb
              - 02_landscape/00_defaults.ipynb
          - section: "Rare transitions"
            contents:
              - 02_solvers/04_flux/02_annealing.ipynb
              - 02_solvers/04_flux/03_shots.ipynb
              - 02_solvers/04_flux/04_counting.ipynb
              - 02_solvers/04_flux/05_ridges.ipynb
              - 02_solvers/04_flux/05_windows.ipynb
              - 02_solvers/04_flux/05_map_design.ipynb
              - 02_solvers/04_flux/00_coordinates.ipynb
              - 02_solvers/04_flux/06_umbrellas.ipynb
              - 02_solvers/04_flux/07_production.ipynb
              - 02_solvers/04_flux/07_waiting.ipynb
              - 02_solvers/04_flux/08_detours.ipynb
              - 02_solvers/04_flux/08_map_step.ipynb
              - 02_solvers/04_flux/08_equilibria.ipynb
              - 02_solvers/04_flux/00_committor.ipynb
              - 02_solvers/04_flux/08_estimates.ipynb
              - 02_solvers/04_flux/09_flux_gradients.ipynb
              - 02_solvers/04_flux/13_transitions.ipynb
              - 02_solvers/04_flux/14_reactive_flux.ipynb
              - 02_solvers/05_harmonic.ipynb
          - section: "Error bars and refining"
            contents:
              - 05_learning/03_certify.ipynb
              - 02_solvers/02_paths/09_path_certificate.ipynb
              - 02_solvers/03_fem/09_first_order.ipynb
              - 02_solvers/01_ways_out.ipynb
              - 02_solvers/04_flux/10_bracket.ipynb
              - 02_solvers/04_flux/11_findings.ipynb
              - 05_learning/07_refine.ipynb
              - 05_learning/08_activation.ipynb
              - 05_learning/08_for_a_paper.ipynb
              - 05_learning/08_stages.ipynb
              - 05_learning/09_arrhenius.ipynb
              - 05_learning/09_arrhenius_result.ipynb
              - 02_solvers/03_fem/08_mesh_queries.ipynb
              - 02_solvers/04_flux/12_flux_queries.ipynb
              - 05_learning/04_equations.ipynb
              - 05_learning/05_refit.ipynb
              - 05_learning/06_rounds.ipynb
              - 05_learning/06_own_loops.ipynb
          - section: "Atoms"
            contents:
              - 01_problem/00_structures.ipynb
              - 01_problem/00_electrons.ipynb
              - 01_problem/00_neighbours.ipynb
              - 01_problem/00_rigid_motions.ipynb
              - 01_problem/05_atom_regions.ipynb
              - 06_atoms/00_constraints.ipynb
              - 06_atoms/03_pairs.ipynb
              - 06_atoms/04_descriptors.ipynb
              - 06_atoms/04_sizes.ipynb
              - 06_atoms/04_as_calculator.ipynb
              - 06_atoms/05_atomic_network.ipynb
              - 06_atoms/06_atomic_system.ipynb
              - 06_atoms/07_what_moves.ipynb
              - 06_atoms/02_charge_and_spin.ipynb
              - 06_atoms/02_calculators.ipynb
          - section: "A linear potential"
            contents:
              - 06_atoms/10_invariants.ipynb
              - 06_atoms/11_basis.ipynb
              - 06_atoms/12_neighbour_tables.ipynb
              - 06_atoms/13_atomic_potential.ipynb
              - 06_atoms/14_batches.ipynb
              - 06_atoms/15_posterior.ipynb
              - 06_atoms/16_surrogate.ipynb
              - 06_atoms/17_geometry.ipynb
              - 06_atoms/18_graphs.ipynb
              - 06_atoms/19_shapes.ipynb
              - 06_atoms/20_corrected.ipynb
          - section: "A reaction's saddle"
            contents:
              - 07_rates/01_examples.ipynb
              - 07_rates/02_saddles/00_stationary.ipynb
              - 07_rates/02_saddles/01_geodesics.ipynb
              - 07_rates/02_saddles/02_band.ipynb
              - 07_rates/02_saddles/03_rough.ipynb
              - 07_rates/02_saddles/04_crossing.ipynb
              - 07_rates/02_saddles/05_search.ipynb
              - 07_rates/02_saddles/06_hessians.ipynb
          - section: "A reaction's true rate"
            contents:
              - 07_rates/03_sampling/00_regions.ipynb
              - 07_rates/03_sampling/01_coordinate.ipynb
              - 07_rates/03_sampling/02_charts.ipynb
              - 07_rates/03_sampling/03_ensembles.ipynb
              - 07_rates/03_sampling/04_shots.ipynb
              - 07_rates/03_sampling/05_walkers.ipynb
              - 07_rates/03_sampling/06_conformers.ipynb
              - 07_rates/03_sampling/07_weights.ipynb
              - 07_rates/03_sampling/08_sampling.ipynb
              - 07_rates/03_sampling/09_ridge.ipynb
              - 07_rates/04_correction.ipynb
              - 07_rates/05_choosing.ipynb
              - 07_rates/06_thermal.ipynb
          - section: "Every exit, and the loop"
            contents:
              - 07_rates/07_exits/00_springs.ipynb
              - 07_rates/07_exits/01_climbs.ipynb
              - 07_rates/07_exits/02_scans.ipynb
              - 07_rates/07_exits/03_pushes.ipynb
              - 07_rates/07_exits/04_moves.ipynb
              - 07_rates/07_exits/05_exits.ipynb
              - 07_rates/07_exits/06_known.ipynb
              - 07_rates/07_exits/06_advancing.ipynb
              - 07_rates/07_exits/06_exploring.ipynb
              - 07_rates/07_exits/07_routes.ipynb
              - 07_rates/07_exits/08_seeding.ipynb
              - 07_rates/07_exits/08_survey.ipynb
              - 07_rates/07_exits/09_completeness.ipynb
              - 07_rates/08_harmonic.ipynb
              - 07_rates/09_diffusion.ipynb
              - 07_rates/10_loop.ipynb
      - section: "Studies"
        contents:
          - 09_guides/09_paper_map.ipynb
          - 09_guides/08_corrections.ipynb
          - 10_studies/90_double_well.ipynb
          - 10_studies/91_gaussian_mixture.ipynb
          - 10_studies/92_muller_brown.ipynb
      - section: "Reference"
        contents:
          - 09_guides/10_reference.ipynb
          - 09_guides/11_command_line.ipynb
          - 09_guides/12_glossary.ipynb
      - section: "Internals"
        contents:
          - section: "Files"
            contents:
              - 07_io/00_files.ipynb
              - 07_io/01_columns.ipynb
              - 07_io/02_tables.ipynb
              - 07_io/02_series_tables.ipynb
              - 07_io/03_frames.ipynb
              - 07_io/04_units.ipynb
              - 07_io/05_readers.ipynb
              - 07_io/05_read_paths.ipynb
              - 07_io/05_structures.ipynb
              - 07_io/05_structure_formats.ipynb
              - 07_io/06_saving.ipynb
          - section: "Running a rate"
            contents:
              - 07_rates/00_outcomes.ipynb
              - 07_rates/11_verdicts.ipynb
              - 07_rates/12_study.ipynb
              - 07_rates/13_sides.ipynb
              - 07_rates/14_stages.ipynb
              - 07_rates/15_table.ipynb
              - 07_rates/16_asking.ipynb
              - 07_rates/20_wording.ipynb
              - 07_rates/21_settings.ipynb
              - 07_rates/22_numbering.ipynb
              - 07_rates/22_ends.ipynb
              - 07_rates/23_question.ipynb
              - 07_rates/24_folder.ipynb
              - 07_rates/25_runs.ipynb
              - 07_rates/26_report.ipynb
              - 07_rates/26_baseline.ipynb
              - 07_rates/27_figure.ipynb
              - 07_rates/28_result.ipynb
              - 07_rates/29_files.ipynb
              - 07_rates/30_estimates.ipynb
              - 07_rates/32_rate.ipynb
              - 07_rates/33_verbs.ipynb
          - section: "Commands"
            contents:
              - 08_cli/00_arguments.ipynb
              - 08_cli/01_landscapes.ipynb
              - 08_cli/02_fit_command.ipynb
              - 08_cli/04_rate_command.ipynb
              - 08_cli/05_demo.ipynb
              - 08_cli/06_commands.ipynb
              - 08_cli/07_main.ipynb
              - 10_studies/00_setups.ipynb
              - 10_studies/01_runner.ipynb
          - section: "Solvers"
            contents:
              - 02_solvers/02_paths/00_noise.ipynb
              - 02_solvers/02_paths/00_quick_forces.ipynb
              - 02_solvers/02_paths/01_scores.ipynb
              - 02_solvers/02_paths/02_engine.ipynb
              - 02_solvers/02_paths/08_path_checks.ipynb
              - 02_solvers/02_paths/09_choosing_a_step.ipynb
              - 02_solvers/02_paths/09_traps.ipynb
              - 02_solvers/03_fem/00_reach.ipynb
              - 02_solvers/03_fem/01_mesh.ipynb
              - 02_solvers/03_fem/02_boundaries.ipynb
              - 02_solvers/03_fem/03_locating.ipynb
              - 02_solvers/03_fem/04_linear_systems.ipynb
              - 02_solvers/03_fem/06_boxes.ipynb
              - 02_solvers/03_fem/09_mesh_invariant.ipynb
              - 02_solvers/04_flux/01_work.ipynb
          - section: "Utilities"
            contents:
              - 00_core/00_arrays.ipynb
              - 00_core/01_arguments.ipynb
              - 00_core/02_doubt.ipynb
              - 00_core/03_keys.ipynb
              - 00_core/04_records.ipynb
              - 00_core/05_compiling.ipynb
              - 00_core/05_threads.ipynb
              - 00_core/06_evaluation.ipynb
              - 00_core/07_display.ipynb
              - 00_core/08_archives.ipynb
              - 00_core/09_fingerprints.ipynb
              - 00_core/10_journals.ipynb
              - 00_core/10_checkpoints.ipynb
              - 00_core/12_secrets.ipynb
              - 01_problem/07_posing.ipynb
              - 01_problem/07_reachable.ipynb
              - 01_problem/10_calls.ipynb
              - 01_problem/10_executors.ipynb
              - 01_problem/11_resuming.ipynb
              - 01_problem/13_earlier_data.ipynb
              - 05_learning/00_optimisers.ipynb
              - 05_learning/00_convergence.ipynb
              - 06_atoms/01_workers.ipynb
              - 06_atoms/01_convergence.ipynb
