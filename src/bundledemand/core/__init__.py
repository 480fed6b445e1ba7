"""What every layer uses: notices, errors, storage, arrays, compiling and progress."""
