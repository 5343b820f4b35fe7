CREATE EXTENSION pgcrypto;
SELECT name, digest('naïve', name), hmac('naïve', 'key', name) FROM unnest('{md5,SHA1,sha224,sha256,sha384,sha512,sha3-256,ripemd160}'::text[]) AS name;
--> SHA1 | \x36bcace379bb5e15f73e77db99a4ac6e186f00db | \x2cd2df84b725f63717cada97874809d19253e127
--> md5 | \x63899c6b555841978b89319d701f9b5a | \x488b96565777a7117c3c27079ddda92c
--> ripemd160 | \x7b770eda85606a816d163f78268ab0af0619d0d8 | \x65ba0bb1f5757bb0a63b392ab1c434d4c2e38bc6
--> sha224 | \xb83b5c5586e7a7cef2646c2bc1b687655f1e0e134d76e97b844bc291 | \x0e834cc882548e3bf99695c2c076757dc91e7bf02b42cace23c72ffd
--> sha256 | \xf86fd89de87a848a45bfe77708d91a5d2ff48b8e4a4b98af5165af82692f8928 | \x45e92a5369376b28f98b0de8e0232f56c651aae72a3610ada7e326b9550c9a93
--> sha3-256 | \x9ea200f6c9e5ce34f88e61484c3a71f360284a9f2cb52d15dafcb5e4eebe243e | \xe0ff0820458d8d8b3311b480c69a40e963a353661efba482bda5fe925ec30f6e
--> sha384 | \x5a6440459efc23997acd125cf3e6e4dd3e4dd8ba791d7a3d02ae41058e62738931e0257208d9ed6466464addb5895543 | \xa0ea7eae25e9e47e8e1edd26261364aae6d6e71ccd61cab84a33c7af8b034dcab1cb5f45fb6818db0ba1fbde6b1d25a7
--> sha512 | \x5f79bcf25b6f274ec2af8d346cf5d64a7088b2a0a10b6728dcafeb1100f18d740fb3335666751b7d0714bfddb82b0738302a1ae6ee772d7526001095666c74b7 | \xc47646e6da2d055157d90d88dba631cd3f376ed308a9cbce5c23a1929672dd9ed27068ba039402306aa3415c490af2ae7c819b8c8875d53f4f2dd80d7ad9ce9b
SELECT digest('\x00ff'::bytea, 'sha1'), hmac('\x00ff'::bytea, ''::bytea, 'md5'), digest(NULL, 'md5');
--> \xaa3e5dcdd77b153f2e59bd0d8794fde33cb4e486 | \xc31751dd6f96bfa4bfde1a7ac3f80865 | NULL
SELECT digest('a', 'none');
--> ERROR 22023
SELECT hmac('a', 'b', '');
--> ERROR 22023
SELECT length(gen_random_bytes(1024)), gen_random_bytes(16) = gen_random_bytes(16), public.gen_random_uuid() = gen_random_uuid();
--> 1024 | f | f
SELECT gen_random_bytes(0);
--> ERROR 39000
SELECT gen_random_bytes(1025);
--> ERROR 39000
SELECT crypt(password, '$2a$04$RQiOJ.3ELirrXwxIZY8q0O') FROM unnest(ARRAY['', 'secret', 'naïve', repeat('long', 30)]) AS password;
--> $2a$04$RQiOJ.3ELirrXwxIZY8q0O2DiKmPJCjuB/fNV57WgeqBsh5wblKPm
--> $2a$04$RQiOJ.3ELirrXwxIZY8q0OGqC/xA3DxkElJmHQQZNeGDU8NDI3aDW
--> $2a$04$RQiOJ.3ELirrXwxIZY8q0OSTHuJu435gwIUpvCmdY6lJtsja/nlwm
--> $2a$04$RQiOJ.3ELirrXwxIZY8q0Ojwzn.XcGNTi5ebiniCAegaarvILd36K
SELECT left(gen_salt('bf'), 7), left(gen_salt('BF', 10), 7), length(gen_salt('bf'));
--> $2a$06$ | $2a$10$ | 29
CREATE TABLE logins (hash text DEFAULT crypt('secret', gen_salt('bf', 4)));
INSERT INTO logins DEFAULT VALUES;
--> INSERT 1
SELECT hash = crypt('secret', hash), hash = crypt('Secret', hash) FROM logins;
--> t | f
SELECT gen_salt('bf', 3);
--> ERROR 22023
SELECT gen_salt('none');
--> ERROR 22023
SELECT crypt('a', '$2a$04$short');
--> ERROR 22023
SELECT crypt('a', '');
--> ERROR 22023
