title: Weekly mortality, heat and influenza
author: the wlc developers
copyright: "2026"
only_build_toc_files: true
bibtex_bibfiles: [book/references.bib]

# wlc book runs the notebooks itself, through papermill.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

launch_buttons:
  binderhub_url: ""
  colab_url: ""

sphinx:
  recursive_update: true
  config:
    # Jupyter Book's own list, less Thebe, whose script is added twice and fails in the console.
    extensions: [sphinx_togglebutton, sphinx_copybutton, myst_nb, jupyter_book, sphinx_external_toc, sphinx_design,
                 sphinx_comments, sphinx_book_theme, sphinxcontrib.bibtex, sphinx-mathjax-offline]
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_static_path: [book/_static]
    html_css_files: [wlc.css]
    html_js_files: [wlc.js]
    myst_heading_anchors: 3
    nb_code_prompt_show: Show a solution
    nb_code_prompt_hide: Hide the solution
    html_theme_options:
      navbar_persistent: []
      home_page_in_toc: true
    html_context:
      default_mode: auto
