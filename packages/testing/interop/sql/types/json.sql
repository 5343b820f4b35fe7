SELECT '{"b": 1.50,  "a": [1e2], "b": null}'::json, '{"b": 1.50,  "aa": [1e2], "b": null}'::jsonb;
--> {"b": 1.50,  "a": [1e2], "b": null} | {"b": null, "aa": [100]}
SELECT '{"a": 1,}'::json;
--> ERROR 22P02
SELECT '"\u0000"'::jsonb;
--> ERROR 22P05
SELECT d -> 'a' -> -1, d #>> '{a,0}', d ->> 'n', json_typeof(d -> 'n') FROM (SELECT '{"a": ["x\ty", {"b" : 2}], "n": null}'::json AS d) s;
--> {"b" : 2} | x	y | NULL | null
SELECT * FROM jsonb_each_text('{"b": [1], "a": "x"}');
--> a | x
--> b | [1]
SELECT d @> '{"a": [2]}', d ? 'b', d - 'b', d #- '{a,0}', d || '{"c": 1}' FROM (SELECT '{"a": [1, 2], "b": {}}'::jsonb AS d) s;
--> t | t | {"a": [1, 2]} | {"a": [2], "b": {}} | {"a": [1, 2], "b": {}, "c": 1}
SELECT jsonb_set('{"a": [1]}', '{a,5}', '2'), jsonb_insert('[1, 2]', '{0}', '9', true), jsonb_strip_nulls('{"a": null, "b": [null]}');
--> {"a": [1, 2]} | [1, 9, 2] | {"b": [null]}
SELECT jsonb_pretty('{"a": [1, {"b": 2}]}');
--> {
-->     "a": [
-->         1,
-->         {
-->             "b": 2
-->         }
-->     ]
--> }
SELECT d FROM (VALUES ('{}'::jsonb), ('[]'), ('[1]'), ('true'), ('1.0'), ('"a"'), ('null')) v(d) ORDER BY d;
--> []
--> null
--> "a"
--> 1.0
--> true
--> [1]
--> {}
SELECT count(DISTINCT d) FROM (VALUES ('[1.0]'::jsonb), ('[1]')) v(d);
--> 1
SELECT DISTINCT '1'::json;
--> ERROR 42883

CREATE TYPE pair AS (n int, words text[]);
SELECT to_json(ROW(1, '{a,b}')::pair), json_build_object('k', 1.50, 'when', timestamp '2020-01-02 03:04'), json_build_array(VARIADIC ARRAY[1, 2]);
--> {"n":1,"words":["a","b"]} | {"k" : 1.50, "when" : "2020-01-02T03:04:00"} | [1, 2]
SELECT json_agg(n), jsonb_object_agg(n, n > 1) FROM generate_series(1, 2) n;
--> [1, 2] | {"1": false, "2": true}
SELECT * FROM jsonb_populate_record(ROW(7, NULL)::pair, '{"words": [["a"], ["b"]]}');
--> 7 | {{a},{b}}
SELECT * FROM json_to_recordset('[{"a": 1}, {"b": {"n": 2}}]') AS r(a int, b pair);
--> 1 | NULL
--> NULL | (2,)

CREATE TABLE doc (d jsonb, p jsonpath);
INSERT INTO doc VALUES (NULL, 'strict $.a[1 to last] ? (@.b like_regex "^x" flag "i" || !(@.b == null)).b');
--> INSERT 1
UPDATE doc SET d['a'][2]['b'] = '"Xy"' RETURNING d, d['a'][-1], p;
--> {"a": [null, null, {"b": "Xy"}]} | {"b": "Xy"} | strict $."a"[1 to last]?(@."b" like_regex "^x" flag "i" || !(@."b" == null))."b"
SELECT jsonb_path_query(d, '$.a[*].b.type()'), jsonb_path_query_array(d, p), d @? '$.a[7]', d @@ '$.a.size() > 2' FROM doc;
--> "string" | ["Xy"] | f | t
SELECT jsonb_path_query('[1, "2", 3.5]', '$[*] ? (@ > $least).floor() * 2', '{"least": 1}');
--> 6
SELECT jsonb_path_query('{}', 'strict $.a');
--> ERROR 2203A
SELECT '$.a +'::jsonpath;
--> ERROR 42601
