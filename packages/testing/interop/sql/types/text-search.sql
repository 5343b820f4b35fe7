-- Vectors and queries as they are written.
SELECT $$b:2,1A,2C a 'it''s':3$$::tsvector, $$!a:*B & (b | c) <2> (d <-> e)$$::tsquery, 'a:1'::tsvector || setweight('a:1 b:2', 'A');
SELECT 'a:0'::tsvector;
SELECT 'a & '::tsquery;
SELECT 'a <20000> b'::tsquery;
SELECT q, 'a:1 b:2A cd:4'::tsvector @@ q FROM unnest('{a <-> b, b <-> a, b <2> c:*, a:A, a <-> !b, !x <-> (a | b), a & !z}'::tsquery[]) q;
SELECT strip(v), length(v), ts_delete(v, 'a'), ts_filter(v, '{a}'), tsvector_to_array(v) FROM (VALUES ('a:1 b:2A,3'::tsvector)) t(v);
SELECT * FROM unnest('a b:2A,3'::tsvector);
SELECT numnode('a & !b'), querytree('a & !b'), ts_rewrite('a & b & c', 'c & a'::tsquery, 'x | y'), 'a & b'::tsquery @> 'b', tsquery_phrase('a', 'b', 3);
-- The parser and the dictionaries.
SELECT alias, token, lexemes FROM ts_debug('The well-read ann@x.org saw http://x.org/a?b v1.2.3 -1.5e3 /usr/bin <i>&amp;') WHERE alias <> 'blank';
SELECT to_tsvector('Cats were chasing the cats'), to_tsvector('simple', 'The Cats'), to_tsvector('german', 'Die Katzen laufen'), to_tsvector('french', 'les chevaux');
SELECT to_tsquery('Cats:* & !(the | dogs) <-> a <-> running'), plainto_tsquery('the fat rats'), phraseto_tsquery('cat in the hat'), websearch_to_tsquery('"sad cat" or fat -rats (');
SELECT to_tsvector('{"a": "fat cats", "b": ["rats", 1]}'::jsonb), json_to_tsvector('{"fat": [1, true]}', '["key", "numeric"]');
SELECT to_tsvector('klingon', 'a');
SET default_text_search_config = 'simple';
SELECT get_current_ts_config(), 'the cats' @@ 'cat'::tsquery;
RESET default_text_search_config;
-- Searching a table.
CREATE TABLE posts (title text, body text, words tsvector GENERATED ALWAYS AS (setweight(to_tsvector('english', title), 'A') || to_tsvector('english', body)) STORED);
INSERT INTO posts VALUES ('Rivers', 'A long river runs to the sea, and the fishermen follow the river down to its mouth.'), ('Seas', 'No river is as salty as the sea.');
SELECT title, ts_rank(words, q), ts_rank_cd(words, q, 32), ts_rank('{1,0,0,0.5}', words, 'river', 2) FROM posts, to_tsquery('river & sea') q WHERE words @@ q ORDER BY 2 DESC;
SELECT ts_headline(body, 'sea', 'MinWords=2, MaxWords=5'), ts_headline(body, 'river', 'MaxFragments=2, MinWords=1, MaxWords=3, StartSel=[, StopSel="]"') FROM posts ORDER BY title;
SELECT ts_headline('{"a": ["fat cats", 1]}'::jsonb, 'cat'), ts_headline('<p>cats</p>', 'cat', 'HighlightAll=true');
SELECT ts_headline('a', 'a', 'MinWords=50');
-- Configurations of one's own.
CREATE EXTENSION unaccent;
CREATE TEXT SEARCH DICTIONARY stops (TEMPLATE = simple, STOPWORDS = english, ACCEPT = false);
CREATE TEXT SEARCH CONFIGURATION plain (COPY = french);
ALTER TEXT SEARCH CONFIGURATION plain ALTER MAPPING FOR asciiword, word WITH unaccent, stops, french_stem;
ALTER TEXT SEARCH CONFIGURATION plain DROP MAPPING FOR uint;
SELECT unaccent('Œuvre à Łódź'), to_tsvector('plain', 'the 3 hôtels');
ALTER TEXT SEARCH CONFIGURATION plain ADD MAPPING FOR nothing WITH simple;
CREATE INDEX ON posts (to_tsvector('plain', body));
DROP TEXT SEARCH CONFIGURATION plain;
DROP TEXT SEARCH DICTIONARY stops;
DROP EXTENSION unaccent CASCADE;
SELECT cfgname FROM pg_ts_config WHERE cfgname IN ('plain', 'simple');
-- Trigrams.
SELECT 'a'::text % 'b'::text;
CREATE EXTENSION pg_trgm;
SELECT show_trgm('Two-ply'), similarity('word', 'two words'), word_similarity('word', 'two words'), strict_word_similarity('word', 'two words');
SELECT 'word' % 'two words', 'word' <% 'two words', 'two words' %>> 'word', 'word' <-> 'words'::text, 'word' <<-> 'two words';
SET pg_trgm.similarity_threshold = 0.5;
SELECT 'word' % 'two words', show_limit(), set_limit(0.25), 'word' % 'two words';
SET pg_trgm.similarity_threshold = 2;
