/** Statements at the edges of the dialect, which a random generator would seldom write. One is on each line. */

export const EXAMPLE_TABLES = `
  create table a (id integer primary key, g integer, t text, r real, d double precision, n numeric(10,2));
  insert into a values (1, 1, 'x', 0.1, 1e308, 1.5), (2, 1, 'y', 0.2, 1e308, 2.25), (3, null, null, null, null, null),
    (4, 2, 'é', 3e38, '-0', -1);
  create table b (id bigint, h integer, t text);
  insert into b values (1, 10, 'x'), (1, 11, 'z'), (5, null, null)`;

export function linesOf(text: string): string[] {
  return text.trim().split(/\n\s*/);
}

export const EXAMPLES: Record<string, string[]> = {
  'column names': linesOf(`
    select '1'::bigint::integer, case when g = 1 then 1 else 2::bigint end, (case when g = 1 then 1 else g end)::text from a
    select true, 1, 'a', null, -id, (id), a.t, count(*) from a group by id
    select trim(' a '), trim(leading 'x' from 'xa'), interval '1' day, date '2024-01-01', 1::float, 'a'::char(1)`),
  'floating point': linesOf(`
    select 1::float8 / 'Infinity', 0::float8 * 5, 0::float8 / 5
    select 'NaN'::float8 / 0
    select 1::float8 / 0
    select sum(r + 0::real) from a, b where a.id = 4
    select sum(d) from a where id = 4
    select sum(x) from (values ('Infinity'::float8), (1)) v (x)
    select sum(x) from (values ('Infinity'::float8), ('-Infinity')) v (x)
    select '0e-400'::float8, '5e-324'::float8, '+inf'::real
    select exp('-Infinity'::float8), exp('NaN'::float8), ln('Infinity'::float8), sqrt('NaN'::float8), sign('NaN'::float8)
    select power(-1::float8, 'Infinity'), power('NaN'::float8, 0), power(1::float8, 'NaN'), power(0::float8, 2), 2 ^ 10
    select power('-Infinity'::float8, 0.5)
    select id from a where r in (0.1, 0.2)
    select id from a where r in (0.1)
    select id from a where r in (0.1, n, 0.2, d)
    select id from a where r = 0.1 or r = '0.2'
    select nullif(r, 1), nullif(g, 1.5), nullif(g, 1::bigint), nullif(n, d), nullif(g, r) from a
    select 1e15::float8::text, 1e14::float8::text, 1e-5::float8::text, 1234567::real::text, 0.5::float8::integer, 1.5::float8::integer
    select (1e400 / 1e399)::float8, (1e300 / 1e310)::float8, (-1e310 / 1e300)::float8
    select nullif(g, 0.0) / 2 > 0, nullif(g, 0.00)::text, nullif(n, 0.001)::text from a`),
  numbers: linesOf(`
    select -2147483648, 2147483648, -9223372036854775808, 9223372036854775808, 0x1F, 1_000, 1e3, .5, 5.
    select (-2147483648) / -1
    select (-2147483648) % -1, (-9223372036854775808) % -1, mod(7, -2), -7 % 2, mod(7.5, 2)
    select (-9223372036854775808) / -1
    select - (-32768)::smallint
    select '1.5'::integer
    select ''::integer
    select round(2.5), round(-2.5), round(2.5::float8), round(1234.5, -2), round(5), trunc(5, 1), round(g, 1) from a
    select 1.5::numeric(2,1) * 9.99, 99.5::numeric(3,0), 0.995::numeric(3,2)
    select 99.95::numeric(3,1)
    select null + 1, null::integer / 0, '5' + 1, 2 * '3', n + '0.001' from a
    select sum(id), sum(id::bigint), sum(n), sum(id::smallint), count(t), min(t), max(n) from a`),
  text: linesOf(`
    select lower('ΑΣ İ'), upper('ŉ ǆ ﬁ é ᾳ'), 'ΑΣ' ilike 'ασ', 'İ' ilike '_'
    select 'a%' like 'a#%' escape '#', 'a\\' like 'a\\' escape '', 'a' like null, 'A' ilike 'Xa' escape 'X'
    select 'ax' ilike 'Ax' escape 'a', 'x' ilike 'X' escape 'x'
    select 'a\\%' ilike 'A\\#%' escape '#', 'a\\' ilike 'A\\\\', 'a#' ilike 'A##' escape '#'
    select 'ab' like 'a\\'
    select 'a' like 'a' escape 'xy'
    select substring('hello' from 0 for 3), substring('hello' for 2), substr('hello', -2147483648, 2147483647), left('abc', -2147483648)
    select substring('hello' from null), substr('hello', '2')
    select 'abcdef'::varchar(3), 12345::varchar(2), true::text, concat(true, null, 1.50), 'a' || true, 1.50 || 'a'
    select t::varchar(1) = t, E'a\\nb', U&'\\00e9', $$a'b$$ from a
    select 1 || 2
    select length(1)
    select '\\x6162'::bytea || 'c', 'a\\\\b\\001'::bytea, '{A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11}'::uuid
    select '{"b":1,"aa":[true,null],"b":2}'::jsonb::text, 'null'::jsonb is null`),
  'dates and intervals': linesOf(`
    select date '2024-01-31' + interval '1 month', timestamp '2024-03-31' - interval '1 month 1 day', date '2024-01-01' - '2023-01-01'
    select '2024-02-30'::date
    select 'soon'::date
    select '2024-01-01 24:00:00'::timestamp, '2024-01-01T10:00Z'::timestamptz, '2024-01-01 10:00+05:30'::timestamptz, '2024-01-01 10:00+02'::timestamp
    select '2024-01-01 00:00:00.0000005'::timestamp::text, '2024-01-01 00:00:00.0000015'::timestamp::text
    select '2024-01-01 10:00+16'::timestamptz
    select interval '1 day' = interval '24 hours', interval '1.5 years', interval '-1.5 weeks', interval '1 day ago', interval '90', -interval '1 mon -1 day'
    select interval '1 month' / 3, interval '1 day' / 49 * 49, interval '49 days' / 49, interval '1 us' * 0.5, interval '3 us' * -0.5, interval '0.125 years'
    select interval '1 month 1 day' * 0.999, interval '7 months 5 days' / 7, interval '-0.375 years'
    select interval '3' month, interval '-2' year, interval '100' hour
    select max(x), count(distinct x) from (values (interval '1 day'), ('24 hours'), ('1 mon'), (null)) v (x)
    select extract(epoch from interval '1 year 1 mon 1 day 1 s'), extract('YEAR' from date '2024-05-01'), date_part('hour', date '2024-05-01')
    select extract(week from date '2021-01-03'), date_trunc('week', timestamp '2021-01-03 10:00'), extract(seconds from timestamp '2021-01-03 10:00:01.5')
    select extract(nonsense from date '2021-01-03')
    select date '2024-01-01' + 1::bigint
    select now() = current_timestamp, current_date = now()::date`),
  'names and scopes': linesOf(`
    select id from a, b
    select x.id from a
    select a.id from a x
    select nothing from a
    select * from nowhere
    select * from a, a
    select * from a join b using (id)
    select * from a natural left join b
    select *, a.*, b.id from a right join b using (id, t)
    select * from a join b using (id, id)
    select id, (select count(*) from b where b.id = j.id) from ((select id::bigint from a) l right join (select id::smallint from b) r using (id)) j group by id
    select * from a join b using (g)
    select * from a natural join (select 1 as other) x
    select * from (a join b using (id)) j (p, q)
    select * from a, b join a c on a.id = c.id
    select * from a, (select a.id) x
    select public.a.id from public.a
    select * from (select 1, 2) x (p, q, r)
    select x.p from (select 1 as p, 2 as p) x
    select * from (select id from a)
    select from a
    select * from (select from a) x
    select count(*) from (select from a limit 2) x
    select
    select *
    table b
    select * from only a`),
  grouping: linesOf(`
    select t from a group by g
    select t, n + 1 from a group by id
    select g + 1 from a group by g + 1
    select g as id, count(*) from a group by id
    select g as other, count(*) from a group by other
    select count(*) from a group by 1
    select 1 from a group by 2
    select 1 from a group by 'x'
    select 1 from a having true
    select 1 from a where false having count(*) = 0
    select 1 from a order by count(*)
    select count(*), sum(g), max(t), count(distinct g), count(distinct t) from a where false
    select count(*) from a where false group by g
    select count(null), count('a'), max('a'), count(*) filter (where null) from a
    select sum(t) from a
    select sum(count(*)) from a
    select id from a where count(*) > 1
    select count() from a
    select count(id, g) from a
    select abs(distinct id) from a
    select sum(10 / (g - 1)) filter (where g <> 1) from a
    select count(*), count(distinct g), sum(distinct n), min(t) from a
    select count(*)
    select distinct null, 1 from a
    select distinct g from a order by id
    select distinct count(*) from a group by g
    select id from a group by id, id having id > 2
    select a.t from a join b using (id) group by id
    select x from (select 1 as x from a) s right join b on false group by x
    select coalesce(x, 5), x is null from b left join (select id, 1 as x from a) s using (id)
    select case when g = 1 then 0 else 10 / (g - 1) end from a
    select id from a where g <> 1 and 10 / (g - 1) > 0`),
  'order and limits': linesOf(`
    select id from a order by 2
    select id from a order by null
    select -id as id from a order by id limit 1
    select -id as id from a order by id + 0 limit 1
    select id as x, g as x from a order by x
    select id from a order by id limit null offset null
    select id from a order by id limit all offset 3
    select id from a order by id limit 1.5
    select id from a order by id limit '2' offset 1 + 1
    select id from a order by id fetch first row only
    select id from a order by id limit 9223372036854775807 offset 9223372036854775807
    select id from a limit 0
    select id from a limit -1
    select id from a offset -1
    select id from a order by id fetch first (-1) rows with ties
    select id from a limit (select -1)
    select id, (select count(*) from (select from a b limit a.id - 2) x) from a
    select id, (select count(*) from (select from a b offset a.id - 2) x) from a
    select id, (select b.id from a b where b.id = a.id limit -1) from a
    select a.id from a, lateral (select from a b limit a.id - 2) x
    select id from a where exists (select from a b limit a.id - 2)
    select id from a where id in (select b.id from a b order by 1 offset a.id - 2)
    select id, case when id > 1 then (select count(*) from (select from a b limit a.id - 2) x) end from a
    select id from a where id > 1 and exists (select from a b limit a.id - 2)
    select a.id from a, lateral (select from a b limit a.id - 2) x where a.id > 1
    select a.id from a join lateral (select from a b limit a.id - 2) x on a.id > 1
    select a.id from a left join lateral (select from a b limit a.id - 2) x on true, a c where a.id > 1 and c.id < 3
    select a.id, x.id from a left join lateral (select id from a b where b.id < 4 / a.id order by 1 limit 2) x on a.id > 1 where x.id is null
    select a.id from a, lateral (select from a b where b.id < 4 / (a.id - 1) limit 2) x, lateral (select from a c limit a.id - 3) y where a.id > 2
    select a.id, c.id from a c left join (a join lateral (select from a b limit 4 / a.id) x on true) on a.id = c.id + 2 where a.id is null
    select a.id from a, lateral (select from a b limit nullif(a.id, 1) - 2) x
    select id from a limit id
    select id from a limit true
    select * from (select id from a order by id desc limit 3) x where id < 4 order by id limit 1
    values (2, 'b'), (1, null), (3.5, 'a') order by 1 desc limit 2
    values (1), (2) order by column1 + 1 desc limit 1
    values (1), ('a')
    values (1), (true)
    values (1), (1, 2)
    select 1 where 1
    select 1 where 't'
    select case when true then 1 else 'a'::text end
    select 1 in (1, 'a'::text)
    select '1' in (1, 2), null in (1), 1 in (null), 1 not in (2, null), '1.5' in (1.5, 2)
    select 1::date
    select 1::nothing
    select nothing(1)
    selec 1`),
};

export const WRITE_EXAMPLES = linesOf(`
  analyze
  vacuum (analyze) a (id), b
  analyze nothing
  analyze a (nothing)
  create table w2 (id serial primary key, x integer generated always as identity, t varchar(2) default 'de', n numeric default -1.5)
  create table w2 (id integer)
  create table if not exists w2 (id integer)
  insert into w2 default values returning *
  insert into w2 (t) values ('a'), (default) returning *
  insert into w2 (x) values (5)
  insert into w2 (x, t) values (default, null) returning x, t
  update w2 set x = 1
  update w2 set t = default, n = n * 2 returning w2.*
  update w2 set t = 'a', t = 'b'
  update w2 set nothing = 1
  update w2 set n = true
  update w2 set n = count(*)
  update w2 set n = 1 returning count(*)
  update w2 set t = 123
  insert into w2 (t, t) values ('a', 'b')
  insert into w2 (t) values ('a', 'b')
  insert into w2 (t, n) values ('a')
  insert into w2 (t, n) select 'q', '2' returning t, n
  insert into w2 (t, n) select distinct null::text, 3 from w2 returning t, n
  insert into w2 (n) values (1), (2.5) order by 1 desc limit 1 returning n
  insert into w2 (t) select t from w2 returning t
  create table w4 (a text, b varchar(1), c varchar(1))
  insert into w4 (a) values ('long')
  update w4 set b = a::varchar(1), c = a
  delete from w2 x where x.t = 'q' returning x.t, n
  delete from w2 where w2.nothing
  create table w3 (a integer, a text)
  create table w3 (a integer primary key, b integer primary key)
  create table w3 (a integer references nowhere)
  create table w3 (a text references w2)
  create table w3 (a integer references w2 (x))
  create table w3 (a integer default 'x')
  create table w3 (a integer default true)
  create table w3 (a integer, unique (b))
  create table w3 (a integer unique, unique (a), b integer references w2, c float(10), d decimal(5), e character varying)
  create table w3 (a integer)
  create unique index on w2 (t)
  create index w2_t on w2 (t)
  create index w2_t on w2 (n)
  create index if not exists w2_t on w2 (n)
  create index on w2 (nothing)
  drop index w2_pkey
  drop index w2_t
  drop index w2_t
  drop index if exists w2_t
  drop table w2
  drop table w2 cascade
  drop table w2
  drop table if exists w2, w3`);
