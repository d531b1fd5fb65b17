"""What turns results into pictures, for the app, reports and notebooks alike."""
