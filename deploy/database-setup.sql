-- Gives the product a PostgreSQL user that owns its database and has no further rights.
-- docker-compose.yml runs this as the superuser before every start, so it must be repeatable.
\set ON_ERROR_STOP on
\getenv password POSTGRES_PASSWORD
BEGIN;

SELECT 'CREATE ROLE ptt_review_app LOGIN'
WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'ptt_review_app') \gexec

-- The password follows .env, so a new one cannot lock the lab out.
ALTER ROLE ptt_review_app PASSWORD :'password';
-- The image gave the superuser that same password. Without one, it has only the local socket.
ALTER ROLE ptt_review PASSWORD NULL;

ALTER DATABASE ptt_review OWNER TO ptt_review_app;
-- Up to version 0.2.0, the superuser made the tables. A table's sequences and indexes move with it.
SELECT format('ALTER TABLE public.%I OWNER TO ptt_review_app', tablename)
FROM pg_tables WHERE schemaname = 'public' AND tableowner = 'ptt_review' \gexec

COMMIT;
