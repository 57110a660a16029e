"""The settings of MariaDB and Mosquitto, packaged so that `twinrack up` uses the same files as Compose."""
