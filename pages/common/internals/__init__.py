"""Code that relies on undocumented parts of Streamlit. Check it when the pinned version moves."""
