# The manual as a site. scripts/docs builds it.
site_name: dlrisk
use_directory_urls: false  # so that site/index.html works from disk
hooks: [scripts/manual/hooks.py]

theme:
  name: material
  font: false  # nothing comes from the network
  icon: {logo: material/chart-bell-curve}
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}
extra_css: [manual.css]

plugins:
  - search

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: |
  /source/

nav:
  - Home: index.md
  - Compare models:
      - Tutorial: tutorial.md
      - Python and notebooks: python.md
      - Reading data: data.md
      - Daily bars and covariates: covariates.md
      - Many series: panels.md
      - Configuration: configuration.md
      - The report: report.md
      - Portfolios: portfolio.md
      - Capital: capital.md
      - Credit: credit.md
  - Train your own:
      - Your own network: own-network.md
      - Learners: learners.md
      - The Dataset and Lightning: dataset.md
      - Your own classical model: own-model.md
      - Benchmarking: benchmark.md
      - Tuning: tuning.md
      - Examples: examples.md
  - Evaluate: evaluate.md
  - Reproduce:
      - Overview: reproductions.md
      - Meza (2026): experiments/meza2026/README.md
      - Totić (2016): experiments/totic2016/README.md
      - Mladenović (2006): experiments/mladenovic2006/README.md
      - Radivojević (2016): experiments/radivojevic2016/README.md
      - Miljanić (2010): experiments/miljanic2010/README.md
  - Explanation:
      - Method: method.md
      - The networks: network.md
      - Model card: model-card.md
      - Backtests: backtests.md
      - Size and power: size-and-power.md
      - The look-ahead audit: look-ahead.md
      - The GARCH engine: engine.md
      - Architecture: architecture.md
  - Reference:
      - Commands: commands.md
      - Keys: keys.md
      - Python functions: api.md
      - Classical models: models.md
      - Result folders: formats.md
      - Speed: speed.md
      - Upgrading: upgrading.md
      - Glossary: glossary.md
      - Bibliography: bibliography.md
  - Contributing: CONTRIBUTING.md
