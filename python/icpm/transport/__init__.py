"""What is carried: files, packets and test patterns, as the messages of frames."""
