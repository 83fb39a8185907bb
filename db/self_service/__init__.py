"""What a household does for itself: signing in, joining, and My Page's settings."""
