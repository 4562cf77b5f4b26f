#include "server/outputs/page/web_module.h"

#include <algorithm>
#include <system_error>

#include "core/text/text.h"
#include "server/outputs/page/site.h"
#include "server/support/http/http_server.h"

namespace strutd::server {
namespace {

/// The [web] table of the configuration.
struct WebSettings {
  bool enabled = true;
  ListenAddress listen;
  SiteSettings site;
  HttpSettings http;
};

TileSource ReadTileSource(const TomlTable& table) {
  TileSource tiles{
      .url = table.String("tile_url", ""), .origin = "", .credit = table.String("tile_credit", "")};
  tiles.max_zoom = table.Integer("tile_max_zoom", 0, 24, tiles.max_zoom);
  if (tiles.url.empty()) return tiles;
  // The origin goes into a header, so it has only the letters of a host and a port.
  const std::size_t host = tiles.url.starts_with("http://") ? 7 : tiles.url.starts_with("https://") ? 8 : 0;
  const std::size_t path =
      AsciiLower(tiles.url).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.:-", host);
  const auto has = [&](std::string_view part) { return tiles.url.find(part) != std::string::npos; };
  if (host == 0 || path == host || path == std::string::npos || tiles.url[path] != '/' || !has("{z}") ||
      !has("{x}") || !(has("{y}") || has("{-y}")) || std::ranges::count(tiles.url, '{') != 3) {
    table.Fail("tile_url", "web.tile_url must look like \"https://gis.example.org/tiles/{z}/{x}/{y}.png\"");
  }
  tiles.origin = tiles.url.substr(0, path);
  return tiles;
}

WebSettings ReadWebSettings(const Config& config) {
  const TomlTable table = config.root.Table("web");
  table.AllowOnly({"enabled", "listen", "allowed_hosts", "max_connections", "timeout_s",
                   "allow_unauthenticated", "allow_plaintext", "tile_url", "tile_credit", "tile_max_zoom"});
  WebSettings web;
  web.enabled = table.Boolean("enabled", true);
  web.listen = ReadListenAddress(table, "127.0.0.1:8080");
  if (web.enabled) RequireProtection(config, table, web.listen, config.tls.has_value());
  // A certificate vouches for the name, and a browser gives credentials only to the site that they are for.
  web.site.hosts.any = config.tls || (!config.identities.empty() && !web.listen.IsLoopback());
  for (const std::string& host : table.Strings("allowed_hosts")) {
    if (host.empty() || host.find_first_of("/* ") != std::string::npos) {
      table.Fail("allowed_hosts",
                 fmt::format("{} is not a host name such as \"strutd.example.org\"", Quoted(host)));
    }
    web.site.hosts.names.push_back(HostName(host));
  }
  web.site.tiles = ReadTileSource(table);
  web.http.tls = config.tls;
  web.http.max_connections = table.Integer("max_connections", 1, 100'000, web.http.max_connections);
  web.http.timeout_s = table.Number("timeout_s", 1, 3600, web.http.timeout_s);
  return web;
}

class WebModule final : public Module {
 public:
  WebModule(std::shared_ptr<RecordStore> store, std::shared_ptr<SurveyStore> survey)
      : store_(std::move(store)), survey_(std::move(survey)) {}

  [[nodiscard]] std::vector<std::string_view> Keys() const override { return {"web"}; }

  void Check(const Config& config) const override {
    const WebSettings web = ReadWebSettings(config);
    // Its protection was judged by the new address, which is not the one that stays in use.
    if (started_with_ && (web.listen != started_with_->listen || web.enabled != started_with_->enabled)) {
      config.root.Table("web").Fail("listen", "a change of web.listen or web.enabled needs a restart");
    }
  }

  void Start(const Config& config, const Services& services) override {
    const WebSettings& web = started_with_.emplace(ReadWebSettings(config));
    if (!web.enabled) return;
    site_.emplace(services.fleet, services.access, *store_, *survey_);
    site_->Configure(web.site);
    const HttpServer::Handlers handlers{[this](const HttpRequest& request) { return site_->Answer(request); },
                                        [this] { site_->Sweep(); }};
    try {
      server_.emplace(web.listen, web.http, handlers, services.metrics);
    } catch (const std::system_error& error) {
      // The default port is a popular one, and the page is not worth the rollover warnings.
      if (config.root.Table("web").Has("listen")) throw;
      return LogWarning("{}; going on without it. Set web.listen to choose another port", error.what());
    }
    LogListening("web", server_->BoundAddress());
  }

  void Reload(const Config& config) override {
    if (!server_) return;
    const WebSettings web = ReadWebSettings(config);
    server_->Reconfigure(web.http);
    site_->Configure(web.site);
  }

  void Stop() override {
    server_.reset();
    site_.reset();
  }

 private:
  std::shared_ptr<RecordStore> store_;
  std::shared_ptr<SurveyStore> survey_;
  std::optional<WebSettings> started_with_;
  std::optional<Site> site_;
  std::optional<HttpServer> server_;
};

}  // namespace

std::unique_ptr<Module> MakeWebModule(std::shared_ptr<RecordStore> store,
                                      std::shared_ptr<SurveyStore> survey) {
  return std::make_unique<WebModule>(std::move(store), std::move(survey));
}

}  // namespace strutd::server
