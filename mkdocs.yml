site_name: gpuemo
site_description: Emotion recognition from EEG by nonlinear dynamics
use_directory_urls: false # so that the site also opens from a folder
hooks: [docs/tools/site.py]
exclude_docs: tools/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true # docstrings get their parameters at import
            docstring_style: numpy
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true

nav:
  - Start:
      - gpuemo: index.md
      - installing.md
      - tutorial.md
      - choosing.md
      - terms.md
  - Methods:
      - methods/covariance.md
      - methods/joint_recurrence.md
      - methods/fusion.md
      - methods/awrp.md
      - methods/mhra.md
      - methods/rfw_4dcrnn.md
      - methods/topology.md
      - methods/spsp.md
      - methods/rqa_and_de.md
  - Guide:
      - data.md
      - evaluation.md
      - controls.md
      - own_model.md
      - new_people.md
      - live.md
      - configuration.md
      - files.md
      - backends.md
      - api.md
  - Notebooks:
      - notebooks/1_representations.md
      - notebooks/2_leakage.md
      - notebooks/3_own_recordings.md
      - notebooks/4_scikit_learn_and_mne.md
  - Measurements:
      - results.md
      - performance.md
  - Reference:
      - reference/gpuemo.md
      - reference/data.md
      - reference/ops.md
      - reference/features.md
      - reference/selection.md
      - reference/models.md
      - reference/methods.md
      - reference/evaluation.md
      - reference/report.md
  - architecture.md
