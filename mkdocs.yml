site_name: lifemix
use_directory_urls: false  # so that site/index.html works from a folder, without a server
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [site.css]
hooks: [docs/site.py]
exclude_docs: |
  site.py
  __pycache__/
markdown_extensions:
  [tables, md_in_html, pymdownx.superfences, {pymdownx.highlight: {noclasses: true}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [models]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_bases: false
            show_root_heading: true
            show_source: false
            show_signature: false
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
nav:
  - Home: index.md
  - Getting started: getting_started.md
  - The five models:
      - models/README.md
      - papers/index.md
      - papers/icicr_type1_hybrid.md
      - papers/icicr_type2_hybrid.md
      - papers/weibull_lomax_progressive.md
      - papers/generalized_rayleigh_type1.md
      - papers/transmuted_lomax_type1.md
      - datasets/carbon_fibre.md
      - datasets/windshield.md
      - datasets/floyd_river.md
  - Guides:
      - guides/reading_data.md
      - guides/test_schemes.md
      - guides/choosing_a_model.md
      - guides/models_and_priors.md
      - guides/predictions.md
      - guides/decisions.md
      - guides/warranty_budget.md
      - guides/finding_bad_batches.md
      - guides/stresses_and_groups.md
      - guides/changing_stresses.md
      - guides/planning_a_test.md
      - guides/report.md
      - guides/saving.md
      - guides/pymc.md
      - guides/estimators_and_losses.md
      - guides/simulation_studies.md
      - guides/next_paper.md
      - guides/own_family.md
  - Lessons:
      - lessons/README.md
      - lessons/1_censoring.md
      - lessons/2_schemes.md
      - lessons/3_priors_and_losses.md
      - lessons/4_approximations.md
      - lessons/5_diagnostics.md
      - lessons/6_windshields.md
      - lessons/7_few_failures.md
      - lessons/8_accelerated_tests.md
      - lessons/9_pymc.md
      - lessons/10_hpd_and_order_statistics.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/api.md
      - reference/data_formats.md
      - reference/schemes.md
      - reference/families.md
      - reference/models.md
      - reference/effects.md
      - reference/losses.md
      - reference/questions.md
      - reference/warnings.md
      - reference/plots.md
      - reference/plans.md
      - reference/study_files.md
      - reference/saved_fits.md
      - reference/platforms.md
  - How it works:
      - how_it_works/architecture.md
      - how_it_works/file_parsing.md
      - how_it_works/sampling.md
      - how_it_works/maximum_likelihood.md
      - how_it_works/approximations.md
      - how_it_works/large_data.md
      - how_it_works/checks.md
      - how_it_works/model_comparison.md
      - how_it_works/prediction.md
      - how_it_works/planning.md
      - how_it_works/speed.md
      - how_it_works/calibration.md
