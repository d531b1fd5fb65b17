"""What coding whole photographs takes besides the codec itself."""
