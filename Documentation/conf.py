# SPDX-License-Identifier: GPL-2.0
"""sphinx-build -W -n -b html Documentation build/docs"""

project: str = "linux-hart"
highlight_language: str = "none"
html_show_copyright: bool = False
html_theme_options: dict[str, str] = {"page_width": "1160px"}
# They would turn the -- of an option into a dash.
smartquotes: bool = False
