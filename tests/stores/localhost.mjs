// Importing this gives Node the rule that browsers have: `*.localhost` is loopback, and no resolver is asked.
import dns from "node:dns";

const { lookup } = dns;
dns.lookup = (name, ...rest) => lookup(name.endsWith(".localhost") ? "127.0.0.1" : name, ...rest);
