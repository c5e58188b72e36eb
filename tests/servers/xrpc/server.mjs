// Serves a file of follows through Bluesky's own server library, lexicons and rate limiter.
// Usage: node server.mjs FOLLOWS.json PORT POINTS WINDOW_MS
import { readFileSync } from "node:fs";
import { schemas } from "@atproto/api";
import { createServer, InvalidRequestError, MemoryRateLimiter } from "@atproto/xrpc-server";
import express from "express";

const [file, port, points, durationMs] = process.argv.slice(2);
const follows = JSON.parse(readFileSync(file, "utf8"));
const followers = Object.fromEntries(Object.keys(follows).map((node) => [node, []]));
for (const [node, others] of Object.entries(follows)) {
  for (const other of others) followers[other].push(node);
}

const nodeOf = (actor) => actor.replace(/^did:plc:|^user|\.test$/g, "");
const view = (node) => ({ did: `did:plc:${node}`, handle: `user${node}.test` });
const detailed = (node) => ({ ...view(node), postsCount: Number(node) % 5 });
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

const statuses = {};
express()
  .get("/statuses", (_, response) => response.json(statuses))
  .use((_, response, next) => {
    response.on("finish", () => (statuses[response.statusCode] = (statuses[response.statusCode] ?? 0) + 1));
    next();
  })
  .use(server.router)
  .listen(Number(port), "127.0.0.1");
