SELECT lpad('é', 4, 'ab'), rpad('abc', 2), initcap('one tWO-3x'), translate('abc', 'ab', 'X'), split_part('a,b,c', ',', -1), overlay('abcdef' PLACING 'X' FROM 2 FOR 3);
--> abaé | ab | One Two-3x | Xc | c | aXef
SELECT format('%2$-4s|%1$L|%3$I|%%|%1$*4$s', 'it''s', 'ab', 'Mixed', 6);
--> ab  |'it''s'|"Mixed"|%|  it's
SELECT format('%s %s', VARIADIC ARRAY[1, 2]), concat_ws('-', VARIADIC ARRAY['a', NULL, 'b']), num_nulls(VARIADIC ARRAY[1, NULL]);
--> 1 2 | a-b | 1
SELECT format('%d', 1);
--> ERROR 22023
SELECT encode(sha256('a'), 'base64'), decode('6869', 'hex'), convert_to('é', 'LATIN1'), get_bit('\x80'::bytea, 7);
--> ypeBEsobvcr6wjGzmiPcTaeG7/gUfE5yuYB3ha/uSLs= | \x6869 | \xe9 | 1
SELECT string_to_array('a,,b', ',', ''), array_remove(ARRAY[1, 2, 1], 1), array_fill(0, ARRAY[2, 1]), trim_array(ARRAY[1, 2], 1);
--> {a,NULL,b} | {2} | {{0},{0}} | {1}

-- The longest match wins, unless the first quantifier is lazy.
SELECT substring('abcd' FROM 'a|abc|ab'), substring('XY1234Z' FROM 'Y*?([0-9]{1,3})'), regexp_match('foobar', '(x)?(o+)(?=b)');
--> abc | 1 | {NULL,oo}
SELECT regexp_replace('a1b22', '(\d)\1?', '<\&>', 'g'), regexp_replace('aaa', 'a', 'X', 1, 2), regexp_count('ababa', 'a', 2);
--> a<1>b<22> | aXa | 2
SELECT regexp_matches(E'one\nTwo', '^(\w)', 'gn');
--> {T}
--> {o}
SELECT regexp_split_to_array('a b  c', '\s*'), regexp_instr('😀ab', 'b'), 'a word' ~ '\mword\M', 'É' ~* 'é';
--> {a,b,c} | 3 | t | f
SELECT 'abc' SIMILAR TO '_(b|x)%', 'a.c' SIMILAR TO 'a[.]c', substring('aabc' SIMILAR 'a*#"%#"c' ESCAPE '#');
--> t | t | aab
SELECT 'a' ~ '(a';
--> ERROR 2201B
