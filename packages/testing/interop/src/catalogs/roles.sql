create role staff;
create role clerk login createdb connection limit 5 valid until '2100-01-01 00:00+00' in role staff;
create role auditor noinherit;
grant staff to auditor with admin option;
alter role clerk set work_mem = '8MB';
comment on role clerk is 'Serves customers.';
