-- Queries in many spellings, as views, rules and function bodies, so that a dump must write each of them back.
create schema q;
create table q.t (
  id int primary key, n numeric, s text, v varchar(10), c char(3), d date, ts timestamp, tz timestamptz, a int[], j jsonb,
  b bytea, f float8, p pair, ok bool, i interval, auto int generated always as identity
);
create table q.u (id int constraint u_key unique, s text, n int default 7);
create function q.f(a int, b text default 'x', c int default 0) returns int language sql immutable cost 0.1 as 'select 1';
create function q.lower(text) returns text language sql immutable as 'select $1';
create function q.many(variadic int[]) returns int language sql immutable as 'select 1';
create operator q.= (function = int4eq, leftarg = int, rightarg = int);

create view q.arguments as select q.f(1) as one, q.f(1, c => 2) as two, q.f(b => s, a => id) as three, q.lower(s), lower(v) as low,
  q.many(1, 2) as listed, q.many(variadic a) as spread, concat(s, 1) as joined, make_interval(days => id),
  jsonb_set(j, '{a}', '1'), format('%s', variadic array['a']) from q.t;
create view q.keywords as select extract(year from d) as y, substring(s from 2 for 3) as one, substring(s from 2) as two,
  substring(s similar 'a' escape '#') as three, substring(s, 1, 2) as four, position('a' in s), overlay(s placing 'x' from 2 for 1),
  overlay(b placing b from 1) as five, trim(s) as six, trim(leading 'x' from s) as seven, trim(trailing from s) as eight,
  trim(both 'y' from v) as nine, tz at time zone 'UTC' as zoned, (ts + i) at time zone s as moved, (d, d) overlaps (ts, ts) as overlap,
  collation for (s), normalize(s) as nfc, normalize(s, nfkd) as nfkd, s is normalized as normal, s is not nfd normalized as abnormal,
  current_timestamp(3), localtime, current_user, date_part('day', d) from q.t;
create view q.operators as select id operator(q.=) 1 as own, id operator(q.=) any (a) as anyone, -id as minus, - -1 as plus, id::bigint + 1 as big,
  s like 'a%' escape '!' as liked, s not ilike 'b' as unliked, s similar to 'a+' as alike, id between 1 and 2 as inside,
  id not in (1, 2) as outside, v in ('a', 'b') as listed, id is not distinct from 1 as same, nullif(v, 'a'), ok is not true as untrue,
  (id, s) = (1, 'a') as equal, p is null as empty, j -> 'a' ->> 0 as path, s || c || v as joined,
  (id + 1) * (id - 2) / 3 % 4 as sum, id - (id - 1) as nested, not (ok and (ok or id > 1)) as logic, (s collate app.german) < 'b' as sorted,
  2 ^ f as power, greatest(id, n), id operator(q.=) all (select id from q.u) as every from q.t;
create view q.literals as select 1 as a, -1 as b, 1.50 as c, 1e10 as d, 5000000000 as e, 'it''s' as f, E'\\n' as g, null as h, null::int as i, true as j,
  '1'::numeric(4, 1) as k, 'a'::varchar(3) as l, 'a'::char(2) as m, b'10' as n, date '2024-01-01' as o, interval '1' day as p, array[1, 2] as q,
  array[]::text[] as r, array[[1], [2]] as s, row(1, 2)::pair as t, 'sad'::mood as u, 1::score as v, 'q.t'::regclass as w, 1.5::float4 as x,
  '{a}'::varchar(2)[] as y, 'NaN'::numeric as z, (-1)::bigint as aa, 'a' collate "C" as ab, array['a']::varchar[] as ac, 1::text as ad, '(1,2)'::point as ae;
create view q.parts as select a[1] as one, a[1:2] as some, a[:id] as few, (p).a, j['k'] as key, (array[1])[1] as first, t as whole, 
  case id when 1 then 'a' when 2 then 'b' end as simple, case when ok then case v when 'a' then 1 else 0 end end as nested,
  array(select id from q.u) as ids, (select max(id) from q.u where u.id = t.id) as top, (id, s) in (select id, s from q.u) as known,
  exists (select 1 from q.u) as any_row, row_to_json(t.*) as json from q.t;
create view q.grouped as select s, d, count(*), count(distinct id) as ids, string_agg(v, ',' order by id desc nulls last) as names,
  percentile_cont(0.5) within group (order by f) as median, grouping(s, d) from q.t group by rollup (s, d) having sum(n) > 1;
create view q.cubed as select s, d, id + 1 as next from q.t group by id + 1, cube (s, (d, v)), grouping sets ((), (c, ok), rollup (n));
create view q.deduplicated as select s from q.t group by distinct rollup (s, d), rollup (s);
create view q.windows as select sum(id) over w as a, avg(n) over (w order by d rows between 1 preceding and current row exclude ties) as b,
  row_number() over () as c, lag(s, 1) over (order by id range unbounded preceding) as d, count(*) over (order by id groups 2 preceding) as e,
  min(id) over w2 as f from q.t window w as (partition by s), w2 as (w order by id);
create view q.joins as select * from q.u join (select id, 1 as one from q.t) x using (id) natural left join (values (1, 2)) y(one, two)
  full join q.u as z(zid, zs, zn) on z.zid = y.two, lateral (select z.zn + 1 as next) l, generate_series(1, 2) with ordinality g(k, ord),
  json_to_record('{}') r(f1 int, f2 text);
create view q.merged as select id, s from q.u join q.t using (id, s);
create view q.called as select * from coalesce(1, 2) c, cast(1 + 2 as int) i, cast(1 + 2 as bigint) b;
create view q.sets as (select id from q.t order by 1 limit 1) union all select id from q.u intersect select 1 except all select 2 order by 1 offset 1;
create view q.ordered as select distinct on (s) s, id from only q.t order by s, id + 1 desc nulls last, n using > fetch first 2 rows with ties;
create view q.locked as select t.id from q.t, q.u for update of t skip locked for share of u;
create view q.common as with a as materialized (select id from q.t), b(x) as not materialized (select * from a) select x from b;

create function q.changes(x int, y text) returns setof int language sql
begin atomic
  insert into q.t (id, auto) overriding system value values (x, 1);
  insert into q.t (id, a[1], p.a) values (x, 1, 2);
  insert into q.u default values;
  insert into q.u values (x, y, default);
  insert into q.u (n, id) select 1, id from q.t where s = y on conflict on constraint u_key do nothing;
  insert into q.u (id) values (1) on conflict (id) do update set n = excluded.n + u.n where u.s <> y;
  update q.t set a[2] = x, p.b = 1, s = default, j['k'] = '1' where id = $1;
  update q.u set (s, n) = (select s, id from q.t where t.id = u.id);
  update only q.u set (s, n) = ('a', 1) returning *;
  merge into q.u using q.t on t.id = u.id when matched and t.ok then update set n = x when matched then delete
    when not matched and t.id > 0 then insert (s, id) values (y, t.id) when not matched then do nothing;
  insert into q.u (s, id) values ('a', 1), ('b', 2);
  with old as (select id from q.u) delete from q.t using old where t.id = old.id returning t.id;
end;
create function q.nothing() returns void language sql begin atomic end;
create function q.sub(x int) returns int language sql return (select max(id) from q.t where id < x);
create rule logged as on update to q.t where old.n <> new.n do also insert into q.u (id, s) select new.id, old.s where new.id > 0;
create rule announced as on insert to q.t do also notify changes, 'it''s new';
create rule rerouted as on insert to q.merged do instead insert into q.u (id, s) values (new.id, new.s) returning id, s;
create rule cleared as on delete to q.merged do instead (update q.u set n = null where id = old.id; delete from q.t where id = old.id);
alter table q.u rename to renamed;
create view q.walk as
  with recursive w(id, n) as (select id, n from q.renamed union all select u.id, u.n from q.renamed u, w where u.id = w.n)
  search depth first by id set seq cycle id set looped using path select id, looped from w;
create view q.levels as
  with recursive w(id) as (select 1 union all select id + 1 from w where id < 3) search breadth first by id set seq
  cycle id set mark to 1 default 0 using path select id from w order by seq;

-- These are written back in other words that mean the same.
create schema reworded;
create view reworded.compared as select (id, n) < (1, 2.5) as before, (t).id from q.t;
create view reworded.merged as select id, s from q.renamed full join q.t using (id, s);
create view reworded.aliased as select j.x from (q.renamed u join q.renamed u2 on u.id = u2.n) j(x, y, z, x2, y2, z2);
insert into q.t (id, n, s, v, d, a, j) values (1, 2, 'abc', 'a', '2024-01-01', '{1,2}', '{"a": [1]}');
insert into q.renamed values (1, 'abc', 1), (2, 'b', 1);
