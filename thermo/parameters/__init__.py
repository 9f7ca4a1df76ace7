"""What a fluid is made of. Nothing here loads the compiler."""
