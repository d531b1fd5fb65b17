"""What asked for the present run of the app."""

from streamlit.runtime.scriptrunner import get_script_run_ctx


def is_from_history() -> bool:
    """Whether it was Back or Forward."""
    context = get_script_run_ctx()
    return bool(context and context.is_history_navigation)


def is_poll() -> bool:
    """Whether it was a timer. The app has no other fragments."""
    context = get_script_run_ctx()
    return bool(context and context.fragment_ids_this_run)
