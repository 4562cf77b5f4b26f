#include "server/support/access/access_control.h"

#include <gtest/gtest.h>

namespace strutd::server {
namespace {

TEST(MatchesPattern, AStarStandsForAnyRunAndNothingElseIsSpecial) {
  EXPECT_TRUE(MatchesPattern("*", ""));
  EXPECT_TRUE(MatchesPattern("truck-*", "truck-"));
  EXPECT_TRUE(MatchesPattern("*-cat-*7", "north-cat-cat-77"));
  EXPECT_TRUE(MatchesPattern("a**b", "ab"));
  EXPECT_FALSE(MatchesPattern("truck-1", "truck-17"));
  EXPECT_FALSE(MatchesPattern("truck-*", "my-truck-1"));
  EXPECT_FALSE(MatchesPattern("ab*ba", "aba"));
  EXPECT_FALSE(MatchesPattern("truck-?", "truck-1"));
  EXPECT_FALSE(MatchesPattern("truck-1", "*"));
  EXPECT_FALSE(MatchesPattern("", "truck"));
}

TEST(Token, HashIsSha256InHexadecimal) {
  const std::string abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
  EXPECT_EQ(FormatHash(HashToken("abc")), abc);
  EXPECT_EQ(ParseHash(abc), HashToken("abc"));
  EXPECT_FALSE(ParseHash(abc.substr(1)));
  EXPECT_FALSE(ParseHash("bg" + abc.substr(2)));
}

TEST(BearerToken, TakesOnlyThatScheme) {
  EXPECT_EQ(BearerToken("Bearer abc"), "abc");
  EXPECT_EQ(BearerToken("bearer   abc"), "abc");
  EXPECT_EQ(BearerToken(""), "");
  for (const char* other : {"Basic abc", "abc", "Bearer ", "Bearerabc"}) {
    EXPECT_NE(BearerToken(other), "abc");
    EXPECT_NE(BearerToken(other), "");
  }
}

TEST(AccessControl, ACertificateNameGivesOnlyItsOwnVehicles) {
  const AccessControl access({{{"boxes", {"{certificate_name}"}, {"{certificate_name}/*"}}, {}, "*"}});
  const auto box = access.Authenticate({"", {"truck-1"}});
  ASSERT_TRUE(box);
  EXPECT_EQ(box->name, "boxes/truck-1");
  EXPECT_TRUE(box->MaySend("truck-1") && box->MayRead("truck-1/trailer"));
  EXPECT_FALSE(box->MaySend("truck-17") || box->MayRead("truck-1"));
  EXPECT_TRUE(access.Authenticate({"", {"{certificate_name}"}}));
  EXPECT_FALSE(access.Authenticate({"", {"*"}}));
  EXPECT_FALSE(access.Authenticate({"", {""}}));
}

TEST(AccessControl, TheFirstRuleThatMatchesAnyNameDecides) {
  const AccessControl access({{{"stolen", {}, {}}, {}, "truck-9.mine.example"},
                              {{"boxes", {"{certificate_match}"}, {}}, {}, "spiffe://mine/truck/*/box"}});
  const auto box = access.Authenticate({"", {"workload", "spiffe://mine/truck/17/box"}});
  ASSERT_TRUE(box);
  EXPECT_EQ(box->send, std::vector<std::string>{"17"});
  EXPECT_EQ(access.Authenticate({"", {"spiffe://mine/truck/9/box", "truck-9.mine.example"}})->name, "stolen");
  EXPECT_EQ(access.Authenticate({"", {"spiffe://mine/truck/{certificate_name}/box"}})->send,
            std::vector<std::string>{"{certificate_name}"});
  EXPECT_FALSE(access.Authenticate({"", {"spiffe://mine/truck/*/box", "spiffe://other/truck/17/box"}}));
}

TEST(AccessControl, AnIdentityMayHaveTwoTokensWhileOneIsBeingReplaced) {
  AccessControl access;
  EXPECT_TRUE(access.Authenticate({})->MaySend("any"));
  access.Replace({{{"backend", {"*"}, {}}, {HashToken("old"), HashToken("new")}, ""}});
  EXPECT_TRUE(access.Authenticate({"old", {}}) && access.Authenticate({"new", {}}));
  EXPECT_FALSE(access.Authenticate({}) || access.Authenticate({"", {"backend"}}));
}

}  // namespace
}  // namespace strutd::server
