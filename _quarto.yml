project:
  type: website
  output-dir: _docs

format:
  html:
    theme: default
    toc: true
    css: styles.css
    include-in-header: scripts.html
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
          - 12_guides/01_your_own_system.ipynb
      - section: "Guides"
        contents:
          - 12_guides/02_reactions.ipynb
          - 12_guides/03_your_potential.ipynb
          - 12_guides/04_molecules.ipynb
          - 12_guides/05_surfaces.ipynb
          - 12_guides/06_paper.ipynb
          - 12_guides/07_quantum_codes.ipynb
          - 12_guides/08_channels.ipynb
          - 12_guides/09_trajectories.ipynb
          - 12_guides/10_choosing_a_loss.ipynb
          - 12_guides/11_accuracy.ipynb
          - 12_guides/12_reactions.ipynb
          - 12_guides/13_atoms.ipynb
          - 12_guides/14_performance.ipynb
          - 12_guides/15_limits.ipynb
      - section: "Theory"
        contents:
          - section: "The paper's method"
            contents:
              - 01_problem/01_systems.ipynb
              - 01_problem/02_regions.ipynb
              - 01_problem/03_goals.ipynb
              - 02_theory/01_divergences.ipynb
              - 02_theory/02_bounds.ipynb
              - 03_losses/01_losses.ipynb
              - 03_losses/02_matching.ipynb
              - 03_losses/03_entropy_rate.ipynb
              - 03_losses/04_goal_oriented.ipynb
              - 04_solvers/01_solvers.ipynb
              - 04_solvers/02_paths/01_frechet.ipynb
              - 04_solvers/02_paths/02_stopping.ipynb
              - 04_solvers/02_paths/03_path_gradients.ipynb
              - 04_solvers/02_paths/04_invariant.ipynb
              - 04_solvers/02_paths/05_monte_carlo.ipynb
              - 05_learning/01_fit.ipynb
          - section: "Models and data"
            contents:
              - 01_problem/04_potentials.ipynb
              - 01_problem/05_datasets.ipynb
              - 01_problem/06_series.ipynb
              - 01_problem/07_radial.ipynb
              - 01_problem/08_networks.ipynb
              - 01_problem/09_references.ipynb
              - 01_problem/10_force_errors.ipynb
          - section: "Simulated paths"
            contents:
              - 04_solvers/02_paths/06_control_variate.ipynb
              - 04_solvers/02_paths/07_ridge_fit.ipynb
              - 04_solvers/02_paths/08_step_bias.ipynb
          - section: "Finite elements"
            contents:
              - 04_solvers/03_fem/01_elements.ipynb
              - 04_solvers/03_fem/02_generator.ipynb
              - 04_solvers/03_fem/03_feynman_kac.ipynb
              - 04_solvers/03_fem/04_mesh_gradients.ipynb
              - 04_solvers/03_fem/05_which_exit.ipynb
              - 04_solvers/03_fem/06_adaptivity.ipynb
              - 04_solvers/03_fem/07_solutions.ipynb
              - 04_solvers/03_fem/08_fem.ipynb
          - section: "More losses, and fixed data"
            contents:
              - 03_losses/05_observations.ipynb
              - 03_losses/06_other_losses.ipynb
              - 03_losses/07_least_squares.ipynb
              - 03_losses/08_process.ipynb
              - 03_losses/09_scatter.ipynb
              - 03_losses/10_teacher.ipynb
              - 03_losses/11_goal_matching.ipynb
              - 03_losses/12_filter.ipynb
              - 03_losses/13_likelihood.ipynb
              - 03_losses/14_detail.ipynb
              - 03_losses/15_memory.ipynb
              - 03_losses/16_record_cover.ipynb
              - 05_learning/02_fixed_data.ipynb
              - 05_learning/03_from_a_record.ipynb
          - section: "Wells and saddles"
            contents:
              - 06_landscape/01_surface.ipynb
              - 06_landscape/02_modes.ipynb
              - 06_landscape/03_searches.ipynb
              - 06_landscape/04_sameness.ipynb
              - 06_landscape/05_particles.ipynb
              - 06_landscape/06_network.ipynb
              - 06_landscape/07_wells.ipynb
              - 06_landscape/08_atomistics.ipynb
              - 06_landscape/09_connections.ipynb
              - 06_landscape/10_harmonic_network.ipynb
              - 06_landscape/11_exploring.ipynb
              - 06_landscape/12_polytopes.ipynb
              - 06_landscape/13_both_sides.ipynb
              - 06_landscape/14_channels.ipynb
              - 06_landscape/15_defaults.ipynb
          - section: "Rare transitions"
            contents:
              - 04_solvers/04_flux/01_annealing.ipynb
              - 04_solvers/04_flux/02_shots.ipynb
              - 04_solvers/04_flux/03_counting.ipynb
              - 04_solvers/04_flux/04_ridges.ipynb
              - 04_solvers/04_flux/05_windows.ipynb
              - 04_solvers/04_flux/06_map_design.ipynb
              - 04_solvers/04_flux/07_coordinates.ipynb
              - 04_solvers/04_flux/08_umbrellas.ipynb
              - 04_solvers/04_flux/09_production.ipynb
              - 04_solvers/04_flux/10_waiting.ipynb
              - 04_solvers/04_flux/11_detours.ipynb
              - 04_solvers/04_flux/12_map_step.ipynb
              - 04_solvers/04_flux/13_equilibria.ipynb
              - 04_solvers/04_flux/14_committor.ipynb
              - 04_solvers/04_flux/15_estimates.ipynb
              - 04_solvers/04_flux/16_flux_gradients.ipynb
              - 04_solvers/04_flux/17_transitions.ipynb
              - 04_solvers/04_flux/18_reactive_flux.ipynb
              - 04_solvers/05_harmonic.ipynb
          - section: "Error bars and refining"
            contents:
              - 05_learning/04_certify.ipynb
              - 04_solvers/02_paths/09_path_certificate.ipynb
              - 04_solvers/03_fem/09_first_order.ipynb
              - 04_solvers/06_ways_out.ipynb
              - 04_solvers/04_flux/19_bracket.ipynb
              - 04_solvers/04_flux/20_findings.ipynb
              - 05_learning/05_refine.ipynb
              - 05_learning/06_activation.ipynb
              - 05_learning/07_stages.ipynb
              - 05_learning/08_arrhenius.ipynb
              - 05_learning/09_arrhenius_result.ipynb
              - 04_solvers/03_fem/10_mesh_queries.ipynb
              - 04_solvers/04_flux/21_flux_queries.ipynb
              - 05_learning/10_equations.ipynb
              - 05_learning/11_refit.ipynb
              - 05_learning/12_rounds.ipynb
              - 05_learning/13_own_loops.ipynb
          - section: "Atoms"
            contents:
              - 01_problem/11_structures.ipynb
              - 01_problem/12_electrons.ipynb
              - 07_atoms/01_reading_electrons.ipynb
              - 07_atoms/02_neighbours.ipynb
              - 01_problem/13_rigid_motions.ipynb
              - 07_atoms/03_atom_regions.ipynb
              - 07_atoms/04_constraints.ipynb
              - 07_atoms/05_pairs.ipynb
              - 07_atoms/06_descriptors.ipynb
              - 07_atoms/07_sizes.ipynb
              - 07_atoms/08_as_calculator.ipynb
              - 07_atoms/09_atomic_network.ipynb
              - 07_atoms/10_atomic_system.ipynb
              - 07_atoms/11_what_moves.ipynb
              - 07_atoms/12_environments.ipynb
              - 07_atoms/13_local_symmetry.ipynb
              - 07_atoms/14_survey.ipynb
              - 07_atoms/15_recalling.ipynb
              - 07_atoms/16_quantum.ipynb
              - 07_atoms/17_diffusion.ipynb
              - 07_atoms/18_for_a_paper.ipynb
              - 07_atoms/19_atomistics.ipynb
              - 07_atoms/20_charge_and_spin.ipynb
              - 07_atoms/21_calculators.ipynb
          - section: "A linear potential"
            contents:
              - 07_atoms/22_invariants.ipynb
              - 07_atoms/23_basis.ipynb
              - 07_atoms/24_neighbour_tables.ipynb
              - 07_atoms/25_atomic_potential.ipynb
              - 07_atoms/26_batches.ipynb
              - 07_atoms/27_posterior.ipynb
              - 07_atoms/28_surrogate.ipynb
              - 07_atoms/29_geometry.ipynb
              - 07_atoms/30_graphs.ipynb
              - 07_atoms/31_shapes.ipynb
              - 07_atoms/32_corrected.ipynb
              - 07_atoms/33_pieces.ipynb
          - section: "A reaction's saddle"
            contents:
              - 08_rates/01_examples.ipynb
              - 08_rates/02_saddles/01_stationary.ipynb
              - 08_rates/02_saddles/02_geodesics.ipynb
              - 08_rates/02_saddles/03_band.ipynb
              - 08_rates/02_saddles/04_rough.ipynb
              - 08_rates/02_saddles/05_crossing.ipynb
              - 08_rates/02_saddles/06_search.ipynb
              - 08_rates/02_saddles/07_hessians.ipynb
              - 08_rates/02_saddles/08_docking.ipynb
          - section: "A reaction's true rate"
            contents:
              - 08_rates/03_sampling/01_regions.ipynb
              - 08_rates/03_sampling/02_coordinate.ipynb
              - 08_rates/03_sampling/03_charts.ipynb
              - 08_rates/03_sampling/04_ensembles.ipynb
              - 08_rates/03_sampling/05_shots.ipynb
              - 08_rates/03_sampling/06_walkers.ipynb
              - 08_rates/03_sampling/07_conformers.ipynb
              - 08_rates/03_sampling/08_weights.ipynb
              - 08_rates/03_sampling/09_sampling.ipynb
              - 08_rates/03_sampling/10_ridge.ipynb
              - 08_rates/04_correction.ipynb
              - 08_rates/05_choosing.ipynb
              - 08_rates/06_thermal.ipynb
          - section: "Every exit, and the loop"
            contents:
              - 08_rates/07_exits/01_springs.ipynb
              - 08_rates/07_exits/02_climbs.ipynb
              - 08_rates/07_exits/03_scans.ipynb
              - 08_rates/07_exits/04_pushes.ipynb
              - 08_rates/07_exits/05_moves.ipynb
              - 08_rates/07_exits/06_exits.ipynb
              - 08_rates/07_exits/07_known.ipynb
              - 08_rates/07_exits/08_advancing.ipynb
              - 08_rates/07_exits/09_exploring.ipynb
              - 08_rates/07_exits/10_routes.ipynb
              - 08_rates/07_exits/11_seeding.ipynb
              - 08_rates/07_exits/12_survey.ipynb
              - 08_rates/07_exits/13_completeness.ipynb
              - 08_rates/08_harmonic.ipynb
              - 08_rates/09_diffusion.ipynb
              - 08_rates/10_loop.ipynb
              - 08_rates/11_reactants.ipynb
              - 08_rates/12_reverse.ipynb
              - 08_rates/13_activation.ipynb
      - section: "Studies"
        contents:
          - 12_guides/16_paper_map.ipynb
          - 12_guides/17_corrections.ipynb
          - 13_studies/01_double_well.ipynb
          - 13_studies/02_gaussian_mixture.ipynb
          - 13_studies/03_muller_brown.ipynb
      - section: "Reference"
        contents:
          - 12_guides/18_reference.ipynb
          - 12_guides/19_command_line.ipynb
          - 12_guides/20_glossary.ipynb
      - section: "Internals"
        contents:
          - section: "Files"
            contents:
              - 09_io/01_files.ipynb
              - 09_io/02_columns.ipynb
              - 09_io/03_table_rows.ipynb
              - 09_io/04_tables.ipynb
              - 09_io/05_series_tables.ipynb
              - 09_io/06_frames.ipynb
              - 09_io/07_units.ipynb
              - 09_io/08_readers.ipynb
              - 09_io/09_read_paths.ipynb
              - 09_io/10_structures.ipynb
              - 09_io/11_structure_formats.ipynb
              - 09_io/12_saving.ipynb
              - 09_io/13_migration.ipynb
          - section: "Running a rate"
            contents:
              - 08_rates/14_outcomes.ipynb
              - 08_rates/15_verdicts.ipynb
              - 08_rates/16_study.ipynb
              - 08_rates/17_sides.ipynb
              - 08_rates/18_stages.ipynb
              - 08_rates/19_table.ipynb
              - 08_rates/20_asking.ipynb
              - 08_rates/21_wording.ipynb
              - 08_rates/22_settings.ipynb
              - 08_rates/23_numbering.ipynb
              - 08_rates/24_ends.ipynb
              - 08_rates/25_piecewise.ipynb
              - 08_rates/26_question.ipynb
              - 08_rates/27_folder.ipynb
              - 08_rates/28_runs.ipynb
              - 08_rates/29_report.ipynb
              - 08_rates/30_baseline.ipynb
              - 08_rates/31_figure.ipynb
              - 08_rates/32_result.ipynb
              - 08_rates/33_events.ipynb
              - 08_rates/34_kinetics.ipynb
              - 08_rates/35_files.ipynb
              - 08_rates/36_estimates.ipynb
              - 08_rates/37_rate.ipynb
              - 08_rates/38_verbs.ipynb
          - section: "Commands"
            contents:
              - 10_cli/01_arguments.ipynb
              - 10_cli/02_landscapes.ipynb
              - 10_cli/03_fit_command.ipynb
              - 10_cli/04_rate_command.ipynb
              - 10_cli/05_demo.ipynb
              - 10_cli/06_commands.ipynb
              - 10_cli/07_main.ipynb
              - 13_studies/04_setups.ipynb
              - 13_studies/05_runner.ipynb
          - section: "Solvers"
            contents:
              - 04_solvers/02_paths/10_noise.ipynb
              - 04_solvers/02_paths/11_quick_forces.ipynb
              - 04_solvers/02_paths/12_scores.ipynb
              - 04_solvers/02_paths/13_engine.ipynb
              - 04_solvers/02_paths/14_path_checks.ipynb
              - 04_solvers/02_paths/15_choosing_a_step.ipynb
              - 04_solvers/02_paths/16_traps.ipynb
              - 04_solvers/03_fem/11_reach.ipynb
              - 04_solvers/03_fem/12_mesh.ipynb
              - 04_solvers/03_fem/13_boundaries.ipynb
              - 04_solvers/03_fem/14_locating.ipynb
              - 04_solvers/03_fem/15_linear_systems.ipynb
              - 04_solvers/03_fem/16_boxes.ipynb
              - 04_solvers/03_fem/17_mesh_invariant.ipynb
              - 04_solvers/04_flux/22_work.ipynb
          - section: "Utilities"
            contents:
              - 11_core/01_arrays.ipynb
              - 11_core/02_arguments.ipynb
              - 11_core/03_doubt.ipynb
              - 11_core/04_keys.ipynb
              - 11_core/05_records.ipynb
              - 11_core/06_compiling.ipynb
              - 11_core/07_threads.ipynb
              - 11_core/08_evaluation.ipynb
              - 11_core/09_display.ipynb
              - 11_core/10_archives.ipynb
              - 11_core/11_fingerprints.ipynb
              - 11_core/12_journals.ipynb
              - 11_core/13_checkpoints.ipynb
              - 11_core/14_secrets.ipynb
              - 01_problem/14_posing.ipynb
              - 01_problem/15_points.ipynb
              - 07_atoms/34_reachable.ipynb
              - 01_problem/16_calls.ipynb
              - 01_problem/17_executors.ipynb
              - 01_problem/18_resuming.ipynb
              - 01_problem/19_earlier_data.ipynb
              - 05_learning/14_optimisers.ipynb
              - 05_learning/15_convergence.ipynb
              - 07_atoms/35_workers.ipynb
              - 07_atoms/36_convergence.ipynb
