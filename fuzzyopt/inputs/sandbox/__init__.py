"""Where a user's code runs: in a child process, kept from their files, their programs and the network."""
