"""The `hassop` command. A subcommand is a module with a `run(arguments)`, imported only when it is called."""
