// Serves a file of follows through Bluesky's own server library, lexicons and rate limiter.
// Usage: node server.mjs FOLLOWS.json PORT POINTS WINDOW_MS [FEEDS.json]
import { readFileSync } from "node:fs";
import { schemas } from "@atproto/api";
import { createServer, InvalidRequestError, MemoryRateLimiter } from "@atproto/xrpc-server";
import express from "express";

const [file, port, points, durationMs, feedsFile] = process.argv.slice(2);
const follows = JSON.parse(readFileSync(file, "utf8"));
const followers = Object.fromEntries(Object.keys(follows).map((node) => [node, []]));
for (const [node, others] of Object.entries(follows)) {
  for (const other of others) followers[other].push(node);
}

const feeds = feedsFile ? JSON.parse(readFileSync(feedsFile, "utf8")) : null;
const postsCount = (node) =>
  feeds ? (feeds[node] ?? []).filter((item) => !item.reason).length : Number(node) % 5;

const nodeOf = (actor) => actor.replace(/^did:plc:|^user|\.test$/g, "");
const view = (node) => ({ did: `did:plc:${node}`, handle: `user${node}.test` });
const detailed = (node) => ({ ...view(node), postsCount: postsCount(node) });
const json = (body) => ({ encoding: "application/json", body });

function find(actor, message) {
  if (!(nodeOf(actor) in follows)) throw new InvalidRequestError(message);
  return nodeOf(actor);
}

const paged = (name, lists) => ({ params }) => {
  const node = find(params.actor, `Actor not found: ${params.actor}`);
  const first = Number(params.cursor ?? 0);
  const last = first + params.limit;
  const cursor = last < lists[node].length ? String(last) : undefined;
  return json({ subject: view(node), [name]: lists[node].slice(first, last).map(view), cursor });
};

const server = createServer(schemas, {
  rateLimits: {
    creator: (options) => new MemoryRateLimiter(options),
    global: [{ name: "global", points: Number(points), durationMs: Number(durationMs) }],
  },
});
server.method("app.bsky.graph.getFollows", paged("follows", follows));
server.method("app.bsky.graph.getFollowers", paged("followers", followers));
server.method("app.bsky.actor.getProfile", ({ params }) =>
  json(detailed(find(params.actor, "Profile not found"))),
);
server.method("app.bsky.actor.getProfiles", ({ params }) =>
  json({ profiles: params.actors.map(nodeOf).filter((node) => node in follows).map(detailed) }),
);

// The cursor is MILLISECONDS__CID, as in the reference AppView.
const sortTime = ({ post, reason }) =>
  reason
    ? Date.parse(reason.indexedAt)
    : Math.min(Date.parse(post.record.createdAt), Date.parse(post.indexedAt));
server.method("app.bsky.feed.getAuthorFeed", ({ params }) => {
  const [time, cid] = params.cursor?.split("__") ?? ["Infinity", "any"];
  if (!cid || Number.isNaN(Number(time))) throw new InvalidRequestError("Malformed cursor");
  const feed = (feeds[find(params.actor, "Profile not found")] ?? [])
    .filter((item) => sortTime(item) < Number(time))
    .slice(0, params.limit);
  const last = feed.length === params.limit ? feed.at(-1) : undefined;
  return json({ feed, cursor: last && `${sortTime(last)}__${last.post.cid}` });
});

const statuses = {};
express()
  .get("/statuses", (_, response) => response.json(statuses))
  .use((_, response, next) => {
    response.on("finish", () => (statuses[response.statusCode] = (statuses[response.statusCode] ?? 0) + 1));
    next();
  })
  .use(server.router)
  .listen(Number(port), "127.0.0.1");
