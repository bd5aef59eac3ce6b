from squidjax.cli import main

main()
