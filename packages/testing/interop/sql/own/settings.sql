-- PostgreSQL lets a superuser set this. Here it is read only at the start, so SET must not seem to work.
SET wal_consistency_checking = 'all';
--> ERROR 55P02
