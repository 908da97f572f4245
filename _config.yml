title: Cholesky-based covariance regularization
author: the chollib developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "_build"]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: "off" # the stored outputs are shown, and nbval recomputes them

parse:
  myst_enable_extensions: [amsmath, colon_fence, dollarmath]

launch_buttons:
  binderhub_url: ""

latex:
  latex_documents:
    targetname: book.tex

sphinx:
  extra_extensions:
    - sphinx_proof
    - sphinx_exercise
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  local_extensions:
    book_theme: tools
  recursive_update: true
  config:
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_theme_options:
      navbar_persistent: [] # or there are two search bars and a dead menu button on phones
    html_context:
      default_mode: auto # left empty, the theme logs an error on every page
    latex_elements:
      fvset: '\fvset{fontsize=\scriptsize}'
      extraclassoptions: openany
      makeindex: ""
      printindex: ""
      maketitle: |
        \sphinxmaketitle
        \let\fullsizegraphics\sphinxincludegraphics
        \renewcommand{\sphinxincludegraphics}[2][]{\fullsizegraphics[scale=0.72,#1]{#2}}
        \renewenvironment{sphinxVerbatimOutput}{\par\footnotesize}{\par}
    latex_domain_indices: false
    latex_table_style: [booktabs]
    nb_render_markdown_format: myst
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_typehints: none
    autodoc_member_order: groupwise
    napoleon_use_ivar: true
    strip_signature_backslash: true # or bandwidth_ loses its underscore
    napoleon_use_rtype: false
    default_role: code
