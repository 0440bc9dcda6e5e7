"""How results reach people and files."""
