"""One folder a page: controls in, engine call, figure out.

No script may lie directly in this folder: Streamlit would run it on its own, without app.py.
"""
