-- Vectors and queries as they are written.
SELECT $$b:2,1A,2C a 'it''s':3$$::tsvector, $$!a:*B & (b | c) <2> (d <-> e)$$::tsquery, 'a:1'::tsvector || setweight('a:1 b:2', 'A');
--> 'a' 'b':1A,2C 'it''s':3 | !'a':*B & ( 'b' | 'c' ) <2> ( 'd' <-> 'e' ) | 'a':1,2A 'b':3A
SELECT 'a:0'::tsvector;
--> ERROR 42601
SELECT 'a & '::tsquery;
--> ERROR 42601
SELECT 'a <20000> b'::tsquery;
--> ERROR 22023
SELECT q, 'a:1 b:2A cd:4'::tsvector @@ q FROM unnest('{a <-> b, b <-> a, b <2> c:*, a:A, a <-> !b, !x <-> (a | b), a & !z}'::tsquery[]) q;
--> !'x' <-> ( 'a' | 'b' ) | t
--> 'a' & !'z' | t
--> 'a' <-> !'b' | f
--> 'a' <-> 'b' | t
--> 'a':A | f
--> 'b' <-> 'a' | f
--> 'b' <2> 'c':* | t
SELECT strip(v), length(v), ts_delete(v, 'a'), ts_filter(v, '{a}'), tsvector_to_array(v) FROM (VALUES ('a:1 b:2A,3'::tsvector)) t(v);
--> 'a' 'b' | 2 | 'b':2A,3 | 'b':2A | {a,b}
SELECT * FROM unnest('a b:2A,3'::tsvector);
--> a | NULL | NULL
--> b | {2,3} | {A,D}
SELECT numnode('a & !b'), querytree('a & !b'), ts_rewrite('a & b & c', 'c & a'::tsquery, 'x | y'), 'a & b'::tsquery @> 'b', tsquery_phrase('a', 'b', 3);
--> 4 | 'a' | 'b' & ( 'y' | 'x' ) | t | 'a' <3> 'b'
-- The parser and the dictionaries.
SELECT alias, token, lexemes FROM ts_debug('The well-read ann@x.org saw http://x.org/a?b v1.2.3 -1.5e3 /usr/bin <i>&amp;') WHERE alias <> 'blank';
--> asciihword | well-read | {well-read}
--> asciiword | The | {}
--> asciiword | saw | {saw}
--> email | ann@x.org | {ann@x.org}
--> entity | &amp; | NULL
--> file | /usr/bin | {/usr/bin}
--> file | v1.2.3 | {v1.2.3}
--> host | x.org | {x.org}
--> hword_asciipart | read | {read}
--> hword_asciipart | well | {well}
--> protocol | http:// | NULL
--> sfloat | -1.5e3 | {-1.5e3}
--> tag | <i> | NULL
--> url | x.org/a?b | {x.org/a?b}
--> url_path | /a?b | {/a?b}
SELECT to_tsvector('Cats were chasing the cats'), to_tsvector('simple', 'The Cats'), to_tsvector('german', 'Die Katzen laufen'), to_tsvector('french', 'les chevaux');
--> 'cat':1,5 'chase':3 | 'cats':2 'the':1 | 'katz':2 'lauf':3 | 'cheval':2 'le':1
SELECT to_tsquery('Cats:* & !(the | dogs) <-> a <-> running'), plainto_tsquery('the fat rats'), phraseto_tsquery('cat in the hat'), websearch_to_tsquery('"sad cat" or fat -rats (');
--> 'cat':* & !'dog' <2> 'run' | 'fat' & 'rat' | 'cat' <3> 'hat' | 'sad' <-> 'cat' | 'fat' & !'rat'
SELECT to_tsvector('{"a": "fat cats", "b": ["rats", 1]}'::jsonb), json_to_tsvector('{"fat": [1, true]}', '["key", "numeric"]');
--> 'cat':2 'fat':1 'rat':4 | '1':3 'fat':1
SELECT to_tsvector('klingon', 'a');
--> ERROR 42704
SET default_text_search_config = 'simple';
SELECT get_current_ts_config(), 'the cats' @@ 'cat'::tsquery;
--> simple | f
RESET default_text_search_config;
-- Searching a table.
CREATE TABLE posts (title text, body text, words tsvector GENERATED ALWAYS AS (setweight(to_tsvector('english', title), 'A') || to_tsvector('english', body)) STORED);
INSERT INTO posts VALUES ('Rivers', 'A long river runs to the sea, and the fishermen follow the river down to its mouth.'), ('Seas', 'No river is as salty as the sea.');
--> INSERT 2
SELECT title, ts_rank(words, q), ts_rank_cd(words, q, 32), ts_rank('{1,0,0,0.5}', words, 'river', 2) FROM posts, to_tsquery('river & sea') q WHERE words @@ q ORDER BY 2 DESC;
--> Rivers | 0.37169838 | 0.04 | 0.10882646
--> Seas | 0.37021533 | 0.09712722 | 0.15198177
SELECT ts_headline(body, 'sea', 'MinWords=2, MaxWords=5'), ts_headline(body, 'river', 'MaxFragments=2, MinWords=1, MaxWords=3, StartSel=[, StopSel="]"') FROM posts ORDER BY title;
--> <b>sea</b>, and the fishermen | long [river] runs ... [river] down
--> salty as the <b>sea</b>. | [river]
SELECT ts_headline('{"a": ["fat cats", 1]}'::jsonb, 'cat'::tsquery), ts_headline('<p>cats</p>', 'cat'::tsquery, 'HighlightAll=true');
--> {"a": ["fat <b>cats</b>", 1]} | <p><b>cats</b></p>
SELECT ts_headline('a', 'a'::tsquery, 'MinWords=50');
--> ERROR 22023
SELECT * FROM ts_stat('SELECT words FROM posts') ORDER BY nentry DESC, word LIMIT 3;
--> river | 2 | 4
--> sea | 2 | 3
--> fishermen | 1 | 1
SELECT * FROM ts_stat('SELECT words FROM posts', 'a') ORDER BY word;
--> river | 1 | 1
--> sea | 1 | 1
SELECT * FROM ts_stat('SELECT title FROM posts');
--> ERROR 22023
SELECT ts_rewrite('sea & fish', $$VALUES ('sea'::tsquery, 'sea | ocean'::tsquery), ('fish', 'cod'), (NULL, 'x')$$);
--> 'cod' & ( 'sea' | 'ocean' )
CREATE TABLE notes (title varchar, body text, language regconfig DEFAULT 'english', words tsvector);
CREATE TRIGGER indexing BEFORE INSERT OR UPDATE ON notes FOR EACH ROW EXECUTE FUNCTION tsvector_update_trigger_column(words, language, title, body);
INSERT INTO notes (title, body) VALUES ('Cats', 'The cats sat'), (NULL, 'Dogs') RETURNING words;
--> 'cat':1,3 'sat':4
--> 'dog':1
UPDATE notes SET language = 'simple', body = 'The end' WHERE title = 'Cats' RETURNING words;
--> 'cats':1 'end':3 'the':2
UPDATE notes SET language = NULL;
--> ERROR 22004
-- Configurations of one's own.
CREATE EXTENSION unaccent;
CREATE TEXT SEARCH DICTIONARY stops (TEMPLATE = simple, STOPWORDS = english, ACCEPT = false);
CREATE TEXT SEARCH CONFIGURATION plain (COPY = french);
ALTER TEXT SEARCH CONFIGURATION plain ALTER MAPPING FOR asciiword, word WITH unaccent, stops, french_stem;
ALTER TEXT SEARCH CONFIGURATION plain DROP MAPPING FOR uint;
SELECT unaccent('Œuvre à Łódź'), to_tsvector('plain', 'the 3 hôtels');
--> OEuvre a Lodz | 'hotel':2
ALTER TEXT SEARCH CONFIGURATION plain ADD MAPPING FOR nothing WITH simple;
--> ERROR 22023
CREATE INDEX ON posts (to_tsvector('plain', body));
DROP TEXT SEARCH CONFIGURATION plain;
--> ERROR 2BP01
DROP TEXT SEARCH DICTIONARY stops;
--> ERROR 2BP01
DROP EXTENSION unaccent CASCADE;
SELECT cfgname FROM pg_ts_config WHERE cfgname IN ('plain', 'simple');
--> simple
-- Trigrams.
SELECT 'a'::text % 'b'::text;
--> ERROR 42883
CREATE EXTENSION pg_trgm;
SELECT show_trgm('Two-ply'), similarity('word', 'two words'), word_similarity('word', 'two words'), strict_word_similarity('word', 'two words');
--> {"  p","  t"," pl"," tw","ly ",ply,two,"wo "} | 0.36363637 | 0.8 | 0.5714286
SELECT 'word' % 'two words', 'word' <% 'two words', 'two words' %>> 'word', 'word' <-> 'words'::text, 'word' <<-> 'two words';
--> t | t | t | 0.4285714 | 0.19999999
SET pg_trgm.similarity_threshold = 0.5;
SELECT 'word' % 'two words', show_limit(), set_limit(0.25), 'word' % 'two words';
--> f | 0.5 | 0.25 | t
SET pg_trgm.similarity_threshold = 2;
--> ERROR 22023
