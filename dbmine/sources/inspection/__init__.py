"""What a sample or an outcome says of a reading, and the advice that follows."""
