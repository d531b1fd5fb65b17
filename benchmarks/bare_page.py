"""The yardstick of `interaction.py`: one slider and two small Plotly charts."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

value = st.slider("Frequency", 1, 60, 10)
x = np.linspace(0, 1, 100)
for column, wave in zip(st.columns(2), (np.sin, np.cos), strict=True):
    figure = go.Figure(go.Scatter(x=x, y=wave(value * x)), {"title": f"{value}", "height": 300})
    column.plotly_chart(figure, key=wave.__name__)
