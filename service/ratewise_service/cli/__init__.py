"""The `ratewise` command. Its modules import nothing heavy until a command runs."""


def main() -> None:
    from ratewise_service.cli.app import app

    try:
        app(prog_name="ratewise")
    except Exception as error:
        from ratewise.internal import explain_and_exit

        explain_and_exit(error)
