"""What a view says and offers besides its picture: its words, its code and its exports."""
