/**
 * Writes the tables of facts about PostgreSQL's built-in objects (OIDs, signatures, volatility and so on)
 * by asking a PostgreSQL 15 server, so that no declaration has to repeat them.
 *
 *     node packages/engine/builtins/scripts/extract-facts.mjs postgres://postgres@127.0.0.1/postgres
 *
 * Each table maps a signature to fields that `|` separates. The module beside each table names the fields.
 */
import { writeFile } from 'node:fs/promises';
import pg from 'pg';

const typeName = (oid) => `(select regexp_replace(typname, '^_(.*)', '\\1[]') from pg_type where oid = ${oid})`;
const signature = (proc) => `${proc}.proname || '(' || coalesce((
  select string_agg(${typeName('a.type')}, ', ' order by a.n) from unnest(${proc}.proargtypes) with ordinality a(type, n)
), '') || ')'`;
const flag = (condition, letter) => `case when ${condition} then '${letter}' else '' end`;
const ARGUMENTS = 'unnest(p.proargnames, p.proargmodes, p.proallargtypes) with ordinality a(name, mode, type, n)';

const TABLES = {
  '../../types/src/facts/types.json': `
    select typname, array[oid, typarray, typcollation]::text[]
      || array[typcategory::text, ${flag('typispreferred', 'p')}, typtype::text, typlen::text, typalign::text,
               typstorage::text, format_type(oid, null)]
      || array[typinput, typoutput, typreceive, typsend]::oid[]::text[]
    from pg_type where typnamespace = 11 and typtype <> 'c' and typname !~ '^_' order by oid`,
  '../../types/src/facts/keywords.json': `
    select word, array[catcode::text] from pg_get_keywords() where catcode <> 'U' order by word`,
  '../src/facts/operator-classes.json': `
    select amname || ' ' || opcname, array[c.oid, opcintype, opcfamily, opcdefault::int::oid]::text[]
    from pg_opclass c join pg_am a on a.oid = opcmethod
    where c.oid < 16384 and opcname <> 'record_image_ops' order by 1`,
  '../src/facts/operator-families.json': `
    select f.oid, array[opfmethod::text, opfname::text, (
      select string_agg(concat_ws(' ', oid, amopopr, amopstrategy, nullif(amopsortfamily, 0)), ',' order by oid)
      from pg_amop where amopfamily = f.oid)]
    from pg_opfamily f where f.oid < 16384 order by 1`,
  '../src/facts/all-keywords.json': `
    select catcode::text || case when barelabel then ' bare' else '' end, array[string_agg(word, ' ' order by word)]
    from pg_get_keywords() group by 1 order by 1`,
  '../src/facts/routines.json': `
    select ${signature('p')}, array[
      p.oid::text, ${typeName('prorettype')}, prokind::text, provolatile::text,
      ${flag('proisstrict', 's')} || ${flag('proretset', 'r')} || ${flag('provariadic <> 0', 'v')},
      (select string_agg(name, ',' order by n) from ${ARGUMENTS} where coalesce(mode, 'i') in ('i', 'b', 'v')),
      (select string_agg(name || ' ' || ${typeName('a.type')}, ',' order by n) from ${ARGUMENTS} where mode in ('o', 'b', 't')),
      (select array_to_json(array_agg(nullif(regexp_replace(regexp_replace(value, '::[^'']*$', ''), '^''(.*)''$', '\\1'), 'NULL') order by n))::text
       from generate_series(1, coalesce(cardinality(proallargtypes), pronargs)) n, pg_get_function_arg_default(p.oid, n) value
       where value is not null)]
    from pg_proc p where pronamespace = 11 order by proname, p.oid`,
  '../src/facts/operators.json': `
    select concat_ws(' ', ${typeName('oprleft')}, oprname, ${typeName('oprright')}), array[o.oid::text, ${signature('p')}]
    from pg_operator o join pg_proc p on p.oid = oprcode order by oprname, o.oid`,
  '../src/facts/casts.json': `
    select ${typeName('castsource')} || ' as ' || ${typeName('casttarget')},
      array[c.oid::text, castcontext::text, castmethod::text, ${signature('p')}]
    from pg_cast c left join pg_proc p on p.oid = castfunc order by c.oid`,
  '../../catalog/src/built-in/collations.json': `
    select collname, array[oid::text, collprovider::text, colliculocale] from pg_collation
    where collprovider = 'i' or collname in ('default', 'C', 'POSIX', 'ucs_basic', 'C.utf8') order by oid`,
  '../../catalog/src/built-in/relations.json': `
    select c.relnamespace::regnamespace || '.' || relname, array[c.oid::text, reltype::text, relkind::text, (
      select string_agg(attname || ' ' || ${typeName('coalesce(nullif(t.typbasetype, 0), t.oid)')}, ',' order by attnum)
      from pg_attribute join pg_type t on t.oid = atttypid where attrelid = c.oid and attnum > 0)]
    from pg_class c where c.oid < 16384 and relkind in ('r', 'v') and relname !~ '^_' order by c.relnamespace, relname`,
};

const client = new pg.Client(process.argv[2]);
await client.connect();
for (const [path, text] of Object.entries(TABLES)) {
  const { rows } = await client.query({ text, rowMode: 'array' });
  const table = Object.fromEntries(rows.map(([key, fields]) => [key, fields.join('|').replace(/\|+$/, '')]));
  await writeFile(new URL(path, import.meta.url), `${JSON.stringify(table, null, 2)}\n`);
}
await client.end();
