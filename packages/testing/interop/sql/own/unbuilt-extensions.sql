-- The parts of the shipped extensions that are refused.
CREATE EXTENSION pgcrypto;
SELECT gen_salt('md5');
--> ERROR 0A000
SELECT crypt('a', '$1$salt');
--> ERROR 0A000
SELECT encrypt('a', 'key', 'aes');
--> ERROR 0A000
SELECT pgp_sym_encrypt('a', 'key');
--> ERROR 0A000
CREATE EXTENSION citext;
CREATE TABLE names (name citext);
CREATE UNIQUE INDEX ON names (name text_ops);
--> ERROR 0A000
