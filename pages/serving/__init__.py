"""Starting the app for the `ratescope` command."""
