#include "client/cli/common/connection_options.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <string_view>

#include "core/input_error.h"
#include "core/text/line_reader.h"
#include "core/text/text.h"

namespace strutd::cli {
namespace {

/// A token is never an argument, which every user of the machine could read.
std::string ReadToken(const std::string& token_file) {
  if (token_file.empty()) {
    const char* text = std::getenv("STRUTD_TOKEN");
    const std::string_view value = text == nullptr ? "" : text;
    return std::string(TrimBlanks(value.substr(0, value.find_last_not_of("\r\n") + 1)));
  }
  std::vector<std::string> filled_lines;
  LineReader lines = LineReader::Open(token_file);
  for (std::string_view line; filled_lines.size() < 2 && lines.Next(line);) {
    if (!TrimBlanks(line).empty()) filled_lines.emplace_back(TrimBlanks(line));
  }
  if (filled_lines.size() != 1 || filled_lines[0].find(' ') != std::string::npos) {
    throw InputError(fmt::format("{}: must hold a token and nothing else", Printable(token_file)));
  }
  return filled_lines[0];
}

}  // namespace

void ConnectionOptions::AddTo(Command& command, Servers servers) {
  const char* what = servers == Servers::kOne ? "The daemon" : "A daemon; repeat for each node";
  command.Add("--server", servers_, fmt::format("{} (default {})", what, client::kDefaultServer))
      .Placeholder("HOST:PORT");
  command.AddFlag("--tls", tls_, "Use TLS, trusting the system's authorities; --ca and --cert imply it");
  command.Add("--ca", ca_file_, "The authority that signed the daemon's certificate")
      .Placeholder("FILE")
      .FromEnvironment("STRUTD_CA");
  command.Add("--cert", certificate_file_, "Our certificate, for mutual TLS")
      .Placeholder("FILE")
      .FromEnvironment("STRUTD_CERT");
  command.Add("--key", key_file_, "The key of our certificate")
      .Placeholder("FILE")
      .FromEnvironment("STRUTD_KEY");
  command.Add("--server-name", server_name_, "The name in the daemon's certificate, if it is not HOST")
      .Placeholder("NAME");
  command.Add("--token-file", token_file_, "Holds the bearer token; without it, $STRUTD_TOKEN does")
      .Placeholder("FILE");
  command.AddFlag("--allow-plaintext-token", allow_plaintext_token_,
                  "Send the token to another machine without TLS, as over a VPN");
  command.Add("--routing-key", routing_key_, "Lets a proxy pick the node (default: the vehicle's id)")
      .Placeholder("KEY");
  command.AddFlag("--gzip", gzip_, "Compress what is sent, for a slow link");
}

std::vector<client::Connection> ConnectionOptions::All(const std::string& vehicle_id) const {
  client::Connection connection;
  connection.tls = tls_;
  connection.gzip = gzip_;
  connection.ca_file = ca_file_;
  connection.certificate_file = certificate_file_;
  connection.key_file = key_file_;
  connection.server_name = server_name_;
  connection.token = ReadToken(token_file_);
  connection.allow_plaintext_token = allow_plaintext_token_;
  connection.routing_key = routing_key_.empty() ? vehicle_id : routing_key_;
  if (servers_.empty()) return {connection};

  std::vector<client::Connection> connections;
  for (const std::string& server : servers_) {
    if (std::ranges::count(connections, server, &client::Connection::server) != 0) continue;
    connection.server = server;
    connections.push_back(connection);
  }
  return connections;
}

client::Connection ConnectionOptions::One(const std::string& vehicle_id) const {
  if (servers_.size() > 1) throw InputError("this subcommand takes one --server");
  return All(vehicle_id).front();
}

int AskEach(const std::vector<client::Connection>& connections,
            const std::function<void(const client::Connection&)>& ask) {
  std::size_t failures = 0;
  for (const client::Connection& connection : connections) {
    try {
      ask(connection);
    } catch (const client::RpcError& error) {
      if (++failures == connections.size()) throw;
      fmt::print(stderr, "strutctl: {}\n", error.what());
    }
  }
  return failures == 0 ? 0 : 1;
}

}  // namespace strutd::cli
