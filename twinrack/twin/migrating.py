"""What the migrations share. A released migration must not change, so neither may what these functions do."""

from alembic import op


def run(*statements: str) -> None:
    for statement in statements:
        op.get_bind().execution_options(no_parameters=True).exec_driver_sql(statement)


def count_revisions(table: str, name: str) -> None:
    """Make every change of `table` raise the counter that services watch, in the same transaction."""
    for change in ("insert", "update", "delete"):
        run(
            f"""CREATE OR REPLACE TRIGGER {table}_{change}_revision AFTER {change} ON {table} FOR EACH ROW
            UPDATE revisions SET revision = revision + 1 WHERE name = '{name}'"""
        )
