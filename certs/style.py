"""The look of every HTML page, and the policy that keeps it from loading anything."""

STYLE = """
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem; color: #1b1f24; background: #fff;
       font: 1.05rem/1.5 "Latin Modern Roman", Georgia, serif; }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; }
h1, h2, th, .aside { font-family: system-ui, sans-serif; }
h1 { font-size: 1.5rem; margin-bottom: 0.2rem; }
h2 { font-size: 1.1rem; margin-top: 2rem; }
code { font-size: 0.85rem; overflow-wrap: anywhere; }
.aside { color: #57606a; font-size: 0.85rem; overflow-wrap: anywhere; }
.theorem { border-left: 4px solid #1a7f37; background: #f6f8fa; padding: 0.3rem 1.2rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font: 0.85rem system-ui, sans-serif; }
th, td { text-align: left; padding: 0.3rem 0.6rem; border-bottom: 1px solid #d8dee4; }
td code { white-space: nowrap; font-size: 0.8rem; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
"""
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page_head(title: str, style: str = "") -> str:
    """All that comes before the body. `title` is HTML, and `style` adds to the common rules."""
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{STYLE}{style}</style>
</head>"""
