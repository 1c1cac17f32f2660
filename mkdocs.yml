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
markdown_extensions: [tables, pymdownx.superfences, {pymdownx.highlight: {noclasses: true}}]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
nav:
  - Home: index.md
  - Manual:
      - data.md
      - schemes.md
      - families.md
      - models.md
      - effects.md
      - methods.md
      - sampling.md
      - likelihood.md
      - prediction.md
      - compare.md
      - warnings.md
      - report.md
      - saving.md
      - pymc.md
      - studies.md
      - next_paper.md
  - Lessons:
      - lessons/1_censoring.md
      - lessons/2_schemes.md
      - lessons/3_priors_and_losses.md
      - lessons/4_approximations.md
      - lessons/5_diagnostics.md
      - lessons/6_windshields.md
      - lessons/7_few_failures.md
      - lessons/8_accelerated_tests.md
  - Papers:
      - papers/index.md
      - papers/icicr_type1_hybrid.md
      - papers/icicr_type2_hybrid.md
      - papers/weibull_lomax_progressive.md
      - papers/generalized_rayleigh_type1.md
      - papers/transmuted_lomax_type1.md
  - Reference:
      - commands.md
      - python.md
      - speed.md
      - calibration.md
      - architecture.md
