"""Access to the twin: the live copy of every signal, in MariaDB."""
