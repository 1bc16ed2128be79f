/** Each runs once, in this order. To change a table, add a migration at the end. */
export const MIGRATIONS: Record<string, string[]> = {
  users: [
    `create table secrets (name text primary key, value text not null)`,
    `create table users (
       id integer generated always as identity primary key,
       username text not null constraint unique_username unique,
       email text not null,
       password_hash text not null,
       bio text not null default '',
       image text not null default '')`,
    `create unique index unique_email on users (lower(email))`,
    `create table follows (
       follower_id integer references users on delete cascade,
       followed_id integer references users on delete cascade,
       primary key (follower_id, followed_id))`,
  ],
  articles: [
    `create table articles (
       id integer generated always as identity primary key,
       author_id integer not null references users on delete cascade,
       slug text not null unique,
       title text not null,
       description text not null,
       body text not null,
       created_at timestamptz not null default now(),
       updated_at timestamptz not null default now())`,
    `create index on articles (author_id)`,
    `create table tags (
       article_id integer references articles on delete cascade,
       name text,
       primary key (article_id, name))`,
    `create index on tags (name)`,
    `create table favorites (
       article_id integer references articles on delete cascade,
       user_id integer references users on delete cascade,
       primary key (article_id, user_id))`,
    `create index on favorites (user_id)`,
  ],
  comments: [
    `create table comments (
       id integer generated always as identity primary key,
       article_id integer not null references articles on delete cascade,
       author_id integer not null references users on delete cascade,
       body text not null,
       created_at timestamptz not null default now())`,
    `create index on comments (article_id)`,
  ],
};
