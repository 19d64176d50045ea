/** Queries over the example tables with the features that a random generator seldom gets to, and their errors. */

import { linesOf } from './examples.ts';

const SETTINGS = `(values (1, '10'), (1, '20'), (2, '5'), (9, 'none')) settings (k, v)`;
const ROW_LIST = Array.from({ length: 20 }, (_, at) => `(${at}, 'x')`).join(', ');

export const QUERY_EXAMPLES: Record<string, string[]> = {
  subqueries: linesOf(`
    select (select h from b)
    select id, (select h from b where b.id = a.id) from a
    select id, (select h from b where b.id = a.id) from a where id > 1
    select id, case when id > 1 then (select h from b where b.id = a.id) end from a
    select id, coalesce(g, (select h from b where b.id = a.id)) from a
    select a.id from a join (values (2), (4)) v (x) on x = a.id where 5 > coalesce((select h from b where b.id = a.id), 0)
    select id, case when id <> 1 then (select 10 / (a.id - 1)) end from a
    select (select h, t from b)
    select 1 in (select h, t from b)
    select (1, 2) in (select h from b)
    select 1 in (select t from b)
    select (select sum(a.id)) from a
    select (select sum((select a.id))) from a
    select (with c as (select a.id) select sum((select id from c)) from b) from a
    select (with c as (select a.id) select sum(a.id) from c) from a
    select id from a where id = (with c as (select h from b where b.id = a.id) select min((select count(*) from c)) from b)
    select g, (select count(a.id) + count(*) from b) from a group by g
    select 1 from a where id = (select max(a.id) from b)
    select g from a group by g having 1 in (select min(a.id) from b)
    select g + 1 from a group by g + 1 having g + 1 in (select id from a)
    select (select a.id) from a group by g
    select (select max(h) from b where b.id = a.id) as top, count(*) from a group by 1
    select id from a order by id limit (select count(*) - 1 from b) offset (select 1)
    select id, array(select h from b where b.id = a.id order by h desc) from a
    select array(select id from a order by id desc limit 3), exists (select from b), (select id as x from b limit 0)
    select id from a where (id, t) = (select id, t from b where h = 10)
    select id, (id, t) not in (select id, t from b), (g, t) <> all (select id, t from b) from a
    select id, (g, id) < (1, 2), (g, id) >= (1, 2), (g, t) is null, (g, t) is not null, (g, id) in ((1, 1), (null, 3)) from a
    select (1, 2) < (1, 2, 3)
    select t like any (select t from b), t not like all (select t from b) from a
    select count(distinct (select random())) from a
    select * from (values (1, (select max(id) from a)), (2, 3)) v
    select a.id, b.h from a full join b on a.id = b.id and exists (select from a c where c.id = a.id and b.h > 10 * c.id)
    select a.id, b.h from a left join b on b.h in (select 9 + c.id from a c where c.g = a.id)
    select id, (select count(*) from (select from b where b.id = a.id group by rollup (h)) s) from a`),
  'failures that a condition guards against': linesOf(`
    select id, (select sum(10 / (h - 11)) from b where b.h = a.id + 9 and b.id = a.g) from a where id = 1
    select id, (select sum(v::int) from ${SETTINGS} where k = a.id) from a
    select id, (select v::int from ${SETTINGS} where k = a.id order by 1 limit 1) from a
    select id, x from a left join lateral (select v::int as x from ${SETTINGS} where k = a.id) s on true
    select (select max((select h from b where b.id = k)) from ${SETTINGS} where k = a.id) from a where id = 2
    select (select sum(a.id + k) from (values (1, 1), (2, 9000000000)) v (k, b) where b = a.id) from a
    select id from a where id = 1 or (select h from b where b.id = a.id) is null
    select id, id <> 1 and (select h from b where b.id = a.id) is null from a
    select id, case when id > 1 then exists (select from b where h / (a.id - 1) > 3) end from a
    select id, case when id > 1 then 10 / (id - 1) in (select h from b) end from a
    select case when id > 1 then (select h from b where b.id = a.id) end, (select h from b where b.id = a.id) from a
    select case when id > 2 then (select 9 / a.id) end, case when id < 3 then (select 9 / a.id) end from a`),
  'volatile functions': linesOf(`
    select count(distinct (select random() from b where b.id = a.g limit 1)) from a where g = 1
    select count(distinct (select string_agg(random()::text, '') from generate_series(1, g))) from a where g = 1
    select count(*) from generate_series(1, 99) where (random() < 0.5)::int not in (select 0 union select 1)
    select count(*) from generate_series(1, 99) where (nullif(random() < 0.5, false) in (select true from b)) is false
    select count(x) from (select case when random() < 0.5 then (select id from a where id = n / n) else 1 end x from generate_series(1, 99) n) s
    select count(*) from (select distinct random() from a order by random()) s
    select (select random()) = (select random()) from a
    with x as not materialized (select random() v) select x.v = y.v from x, x y`),
  'repeated subqueries': linesOf(`
    select (select max(h) from b where b.id = a.id) + 1, count(*) from a group by (select max(h) from b where b.id = a.id)
    select id in (select id from b), count(*) from a group by id in (select id from b) having id in (select id from b)
    select distinct exists (select from b where b.id = a.id) from a order by exists (select from b where b.id = a.id)
    select (select max(h) from b where b.id = a.id) from a group by (select min(h) from b where b.id = a.id)`),
  'values that are equal but not alike': linesOf(`
    select (select max(i::text || h) from b) from (values (interval '1 day'), ('24 hours')) v (i)
    select (select max(x::text || h) from b) from (values (0::float8), ('-0')) v (x)`),
  'long lists of rows': linesOf(`
    select id, (g, t) in (${ROW_LIST}), (g, t) not in (${ROW_LIST}, (2, null)) from a
    select id from a where (id, t) in (${ROW_LIST}, (2.0, 'y'), (1, 'x'))
    select id from a where (id, t) in (${ROW_LIST}, (1, 2, 3))
    select id from a where (id, t) in (${ROW_LIST}, (1, 2))`),
  lateral: linesOf(`
    select a.id, x from a left join lateral (select a.id as x from b where b.id = a.id) s on true
    select a.id, s.h from a, lateral (select h from b order by h limit a.g) s
    select a.id, x from a, b join lateral (select a.id + b.h as x) s on x > 12
    select 1 from a, (select a.id) s
    select 1 from a right join lateral (select a.id) s on true
    select 1 from a, lateral (select sum(a.id)) s
    select id, s.n from a left join generate_series(2, g) s (n) on true`),
  'functions that return rows': linesOf(`
    select * from generate_series(5, 1, -2) with ordinality
    select x from generate_series(2147483646, 2147483647) x
    select * from generate_series(1, 2, 0)
    select * from generate_series(1, null)
    select id, s from a, generate_series(1, g) s
    select generate_series(1, 2), generate_series(1, 3) * 10
    select generate_series(1, generate_series(1, 3))
    select generate_series(1, id) as k, count(*) from a group by 1
    select generate_series(1, count(*)) from a order by 1 desc limit 2
    select * from unnest(array[1, 2], array['a']) u (x, y)
    select * from rows from (generate_series(1, 2), generate_series(7, 9)) with ordinality
    select * from jsonb_each('{"a": 1}') e
    select * from abs(-1) x
    select 1 where generate_series(1, 2) > 0
    select sum(generate_series(1, 2))`),
  'common tables': linesOf(`
    with a as (select id + 10 as id from a) select * from a, public.a p where p.id = 1
    with x (p) as (select 1, 2), y as not materialized (select * from x) select * from y, y z
    with x (p, q) as (select 1) select 1
    with x as (select 1), x as (select 2) select 1
    with x as (select nothing) select 1
    with x as (select * from y), y as (select 1) select 1
    with recursive x as (select * from y), y as (select 1) select * from x
    with x as (select random() r) select count(distinct r) from (select * from x union all select * from x) s
    select id, (with x as (select h from b where b.id = a.id) select count(*) from x, x y where exists (select from x)) from a
    with recursive r (n) as (select 1 union all select n + 1 from r) select n * 2 from r limit 3 offset 2
    with recursive r (n) as (select 0 union select (n + 3) % 7 from r) select * from r
    with recursive r (n, v) as (select 1, 100.0 union all select n + 1, v * 1.05 from r where n < 30) select round(v, 12) from r
    with recursive r (k, path) as (select 1, array[1] union all select id, path || id from r join a on id = k + 1) select * from r
    select id, (with recursive r (n) as (select 1 union all select n + 1 from r where n < a.id) select sum(n) from r) from a
    with recursive r (k) as (select 1 union all select (select min(id) from a where id > k) from r where k is not null) select * from r
    with recursive r (k) as (select 1 union all select id from r, lateral (select id from a where id > k order by id limit 1) s) select * from r
    with recursive r (n) as (select 1 union all (with x as (table r) select n + 1 from x where n < 4 union all select n + 2 from x where n < 3)) table r
    with recursive r (n) as (select n from r) select 1
    with recursive r (n) as (select n from r union select 1) select 1
    with recursive r (n) as (select 1 union select r.n from r, r s) select 1
    with recursive r (n) as (select 1 union select max(n) from r) select 1
    with recursive r (n) as (select 1 union select r.n from a left join r on true) select 1
    with recursive r (n) as (select 1 union select (select n from r)) select 1`),
  'set operations': linesOf(`
    select null union select 1
    select '2' union all select 1.5
    select 1 union select 1, 2
    select id from a union select t from b
    select from a union select from b
    select from a where false union select from b where false
    select from a except all select from b
    (select id from a order by id desc limit 1) union all (select h from b order by h limit 1)`),
  grouping: linesOf(`
    select g, t, grouping(g, t), count(*), string_agg(t, '' order by id), count(distinct t) from a group by cube (g, t)
    select count(*), grouping(g) from a where false group by grouping sets ((), g, ())
    select g, t, n, id / 2, grouping(t, g), grouping(n), count(*), min(t) from a group by cube (g, t, n, id / 2)
    select g, t, count(distinct t), array_agg(id order by id) from a group by cube (g, t), cube (g, t)
    select count(*), grouping(g) from a where false group by cube (g, t, n, id)
    select (select sum(c) from (select count(*) c from b where b.id = a.id group by cube (h, t, id, a.g)) s) from a
    select g, count(*) from a group by distinct rollup (g), rollup (g)
    select id, t, count(*) from a group by id, rollup (g)
    select count(*) from a group by row(g, 1)
    select g from a group by row(g, 1)
    select row(g, t)::text, count(*) from a group by rollup (row(g, t))
    select g, count(*) from a group by (g, 1)
    select 'k' as k, count(*) from a group by rollup (1)
    select p, q, grouping(p, q) from (select g, g from a) s (p, q) group by rollup (p, q)
    select grouping(id) from a group by g
    select sum(count(*)) from a
    select distinct on (g) id from a order by id
    select distinct on (g) g, id from a order by g, id desc
    select g from a order by g fetch first 1 row with ties
    select array_agg(distinct g), array_agg(g order by id desc) filter (where id > 1), sum(distinct g) from a
    select array_agg(distinct g order by id) from a
    select percentile_cont(0.25) within group (order by id desc), mode() within group (order by g) from a
    select percentile_cont(0.5, 0.5::float8) from a
    select count() within group (order by id) from a
    select round(corr(id, g)::numeric, 9)::text, regr_count(id, g), regr_slope(id, g), round(regr_intercept(id, g)), regr_avgx(id, g) from a
    select var_samp(id::float8), var_pop(id::float8), covar_pop(id, g), regr_r2(g, id) from a where id = 1
    select var_samp(1e12::float8 + id) from a where id < 4`),
  windows: linesOf(`
    select id, sum(id) over w, count(*) over (w rows 1 preceding) from a window w as (partition by g order by id)
    select g, sum(sum(id)) over (order by g), rank() over (order by count(*), g) from a group by g
    select id, lag(g, 1, -1) over w, lead(t, g, 'none') over w, nth_value(t, g) over w, ntile(3) over w from a window w as (order by id)
    select id, string_agg(t, '') over (order by id rows between 1 preceding and 1 following exclude current row) from a
    select count(*) over (order by date '2024-01-31' + 15 * id range interval '1 month' preceding) from a
    select count(*) over (order by 2147483647 - id range between 5 preceding and 5 following) from a
    select rank() from a
    select abs(id) over () from a
    select 1 from a where rank() over () = 1
    select rank() over () from a group by 1
    select sum(rank() over ()) over () from a
    select rank() over nothing from a
    select rank() over (w order by id) from a window w as (order by g)
    select sum(id) over (rows -1 preceding) from a
    select sum(id) over (rows null preceding) from a
    select sum(id) over (rows id preceding) from a
    select sum(id) over (order by id range -1 preceding) from a
    select sum(id) over (range 1 preceding) from a
    select sum(id) over (groups 1 preceding) from a
    select ntile(0) over () from a
    select nth_value(id, 0) over () from a
    select sum(id) over () from a group by g`),
};
